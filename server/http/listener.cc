#include "server/http/listener.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <system_error>
#include <utility>

namespace volery::server {
namespace {

constexpr size_t kMaxConnections = 64;
constexpr int kReapIntervalMs = 1000;
constexpr std::chrono::milliseconds kAcceptBackoff{20};

}  // namespace

Listener::Client::~Client() {
  shutdown(socket, SHUT_RDWR);
  if (thread.joinable()) thread.join();
  close(socket);
}

Listener::Listener(int socket, Serve serve)
    : socket_(socket), serve_(std::move(serve)) {
  listen(socket_, SOMAXCONN);
  thread_ = std::thread([this] { AcceptUntilStopped(); });
}

Listener::~Listener() {
  stopping_ = true;
  shutdown(socket_, SHUT_RDWR);
  thread_.join();
  for (const Client& client : clients_) shutdown(client.socket, SHUT_RDWR);
  clients_.clear();
  close(socket_);
}

void Listener::AcceptUntilStopped() {
  while (!stopping_) {
    pollfd wanted{.fd = socket_, .events = POLLIN};
    const int ready = poll(&wanted, 1, clients_.empty() ? -1 : kReapIntervalMs);
    clients_.remove_if([](const Client& client) { return client.done.load(); });
    if (ready <= 0 || stopping_) continue;
    const int socket =
        accept4(socket_, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket >= 0) {
      Admit(socket);
    } else {
      std::this_thread::sleep_for(kAcceptBackoff);  // Out of descriptors.
    }
  }
}

void Listener::Admit(int socket) {
  if (clients_.size() >= kMaxConnections) {
    const auto idle = std::ranges::find_if(
        clients_, [](const Client& client) { return !client.busy; });
    if (idle == clients_.end()) {
      close(socket);
      return;
    }
    clients_.erase(idle);
  }
  const int on = 1;
  setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  Client& client = clients_.emplace_back(socket);
  try {
    client.thread = std::thread([this, &client] {
      serve_(client.socket, client.busy);
      client.done = true;
    });
  } catch (const std::system_error&) {
    clients_.pop_back();  // The system has no thread to spare.
  }
}

}  // namespace volery::server
