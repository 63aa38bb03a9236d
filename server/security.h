// The security settings that every front end obeys.

#ifndef VOLERY_SERVER_SECURITY_H_
#define VOLERY_SERVER_SECURITY_H_

#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>

namespace volery::server {

// What a caller may do, each including those before it.
enum class Right { kNone, kRead, kWrite };

// Empty means off. Certificates and keys are PEM text.
struct Security {
  std::string token;
  std::string read_token;  // Only beside `token`.
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  std::string tls_peer_ca;  // The roots of other servers' certificates.

  // What the value of an `authorization` header lets its sender do.
  Right RightOf(std::string_view authorization) const;
};

inline constexpr char kOnlyReads[] =
    "this token only reads; changing a session needs the server's main token";

std::string NewSecret();

// Its time does not depend on how much of `given` is right.
bool IsSecret(std::string_view given, std::string_view secret);

// A value that one thread may replace while others use the old one.
template <typename T>
class Replaceable {
 public:
  explicit Replaceable(T value) { Set(std::move(value)); }

  std::shared_ptr<const T> Get() const {
    const std::lock_guard lock(mutex_);
    return value_;
  }

  void Set(T value) {
    auto next = std::make_shared<const T>(std::move(value));
    const std::lock_guard lock(mutex_);
    value_.swap(next);
  }

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const T> value_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SECURITY_H_
