// Accepts connections and gives each a thread, up to a limit.

#ifndef VOLERY_SERVER_HTTP_LISTENER_H_
#define VOLERY_SERVER_HTTP_LISTENER_H_

#include <atomic>
#include <functional>
#include <list>
#include <thread>

namespace volery::server {

// At the limit, a new connection replaces the oldest that has not yet sent its
// request, so that idle sockets cannot keep probes out.
class Listener {
 public:
  // Serves a non-blocking socket without closing it, and sets `busy` while it
  // works on a request.
  using Serve = std::function<void(int socket, std::atomic<bool>& busy)>;

  // Takes over a bound socket.
  Listener(int socket, Serve serve);

  // Cuts every connection and waits for its thread.
  ~Listener();

 private:
  struct Client {
    explicit Client(int socket) : socket(socket) {}
    ~Client();

    const int socket;
    std::atomic<bool> busy = false;
    std::atomic<bool> done = false;
    std::thread thread;
  };

  void AcceptUntilStopped();
  void Admit(int socket);

  const int socket_;
  const Serve serve_;
  std::atomic<bool> stopping_ = false;
  std::list<Client> clients_;  // Oldest first. Belongs to `thread_`.
  std::thread thread_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_HTTP_LISTENER_H_
