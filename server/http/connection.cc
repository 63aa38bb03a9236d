#include "server/http/connection.h"

#include <openssl/err.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <tuple>

namespace volery::server {
namespace {

// For the handshake and the whole request.
constexpr std::chrono::seconds kRequestTime{10};
// For each block of the response.
constexpr std::chrono::seconds kWriteTime{30};
constexpr std::chrono::seconds kLingerTime{1};
constexpr size_t kBlockBytes = size_t{16} << 10;

// What to wait for after a failed call; 0 if waiting will not help.
short NextEvent(SSL* tls, ssize_t result, short plain_event) {
  if (tls == nullptr) {
    return result < 0 && (errno == EAGAIN || errno == EINTR) ? plain_event : 0;
  }
  const int error = SSL_get_error(tls, static_cast<int>(result));
  ERR_clear_error();
  if (error == SSL_ERROR_WANT_READ) return POLLIN;
  return error == SSL_ERROR_WANT_WRITE ? POLLOUT : 0;
}

}  // namespace

Connection::Connection(int socket, SSL_CTX* tls)
    : socket_(socket),
      secure_(tls != nullptr),
      request_deadline_(Clock::now() + kRequestTime),
      tls_(secure_ ? SSL_new(tls) : nullptr, SSL_free) {}

template <typename Call>
ssize_t Connection::Await(short event, Clock::time_point deadline, Call call) {
  while (true) {
    const ssize_t result = call();
    if (result > 0) return result;
    pollfd wanted{.fd = socket_,
                  .events = NextEvent(tls_.get(), result, event)};
    const auto left =
        std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
    if (wanted.events == 0 || left.count() <= 0) return 0;
    poll(&wanted, 1, static_cast<int>(left.count()));
  }
}

bool Connection::Open() {
  if (!secure_) return true;
  return tls_ != nullptr && SSL_set_fd(tls_.get(), socket_) == 1 &&
         Await(POLLIN, request_deadline_,
               [this] { return SSL_accept(tls_.get()); }) > 0;
}

bool Connection::Read(std::string& buffer) {
  std::array<char, kBlockBytes> block;
  const ssize_t size = Await(POLLIN, request_deadline_, [&]() -> ssize_t {
    return tls_ != nullptr ? SSL_read(tls_.get(), block.data(), block.size())
                           : recv(socket_, block.data(), block.size(), 0);
  });
  received_ += size;
  if (size == 0 || received_ > kMaxRequestBytes) return false;
  buffer.append(block.data(), size);
  return true;
}

bool Connection::Write(std::string_view data) {
  while (!data.empty()) {
    const int size = static_cast<int>(std::min(data.size(), kBlockBytes));
    const ssize_t sent =
        Await(POLLOUT, Clock::now() + kWriteTime, [&]() -> ssize_t {
          return tls_ != nullptr
                     ? SSL_write(tls_.get(), data.data(), size)
                     : send(socket_, data.data(), size, MSG_NOSIGNAL);
        });
    if (sent == 0) return false;
    data.remove_prefix(sent);
  }
  return true;
}

void Connection::Finish() {
  if (tls_ != nullptr && SSL_is_init_finished(tls_.get()) == 1) {
    SSL_shutdown(tls_.get());
  }
  tls_.reset();
  shutdown(socket_, SHUT_WR);
  // Closing with unread input would reset the connection.
  const Clock::time_point deadline = Clock::now() + kLingerTime;
  std::array<char, kBlockBytes> block;
  const auto discard = [&] {
    return recv(socket_, block.data(), block.size(), 0);
  };
  while (Clock::now() < deadline && Await(POLLIN, deadline, discard) > 0) {
  }
}

void Connection::Abort() const {
  const sockaddr nowhere{.sa_family = AF_UNSPEC};
  std::ignore = connect(socket_, &nowhere, sizeof nowhere);
}

bool Connection::certified() const {
  return tls_ != nullptr && SSL_get0_peer_certificate(tls_.get()) != nullptr &&
         SSL_get_verify_result(tls_.get()) == X509_V_OK;
}

}  // namespace volery::server
