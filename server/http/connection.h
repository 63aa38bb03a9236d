// One client's socket, with limits on what it may send and how slowly.

#ifndef VOLERY_SERVER_HTTP_CONNECTION_H_
#define VOLERY_SERVER_HTTP_CONNECTION_H_

#include <openssl/ssl.h>

#include <chrono>
#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

namespace volery::server {

// Carries one request. A call fails once the client is too slow, or the socket
// is shut down from another thread.
class Connection {
 public:
  static constexpr size_t kMaxRequestBytes = size_t{64} << 10;

  // `socket` must not block, and stays the caller's. `tls` may be null.
  Connection(int socket, SSL_CTX* tls);

  // Shakes hands if TLS is on.
  bool Open();

  // Appends what arrives next. False at the end, and past kMaxRequestBytes.
  bool Read(std::string& buffer);

  bool Write(std::string_view data);

  // Lets the response arrive even if some of the request was never read.
  void Finish();

  // Resets the connection: the only way to tell a client of HTTP/1.0 that a
  // body of unknown length is not whole.
  void Abort() const;

  // Whether the client showed a certificate from the client CA.
  bool certified() const;

 private:
  using Clock = std::chrono::steady_clock;

  // Repeats a call to the socket or OpenSSL until it returns a positive number,
  // and returns that, or 0. `event` is what a plain socket must wait for.
  template <typename Call>
  ssize_t Await(short event, Clock::time_point deadline, Call call);

  const int socket_;
  const bool secure_;
  const Clock::time_point request_deadline_;
  std::unique_ptr<SSL, decltype(&SSL_free)> tls_;
  size_t received_ = 0;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_HTTP_CONNECTION_H_
