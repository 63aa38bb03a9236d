// Sends each call to the server that owns its session.

#ifndef VOLERY_SERVER_GRPC_ROUTER_H_
#define VOLERY_SERVER_GRPC_ROUTER_H_

#include <memory>
#include <string>

#include "absl/time/time.h"
#include "server/security.h"
#include "server/service/service.h"

namespace volery::server {

// Marks a forwarded call, which is never forwarded again. Its value is
// kWatcherMark on an Optimize stream that stands for a WatchSession call.
inline constexpr char kForwardedHeader[] = "volery-forwarded";
inline constexpr char kWatcherMark[] = "watcher";
// Holds the secret of the server that a call is forwarded to.
inline constexpr char kSecretHeader[] = "volery-secret";

// Names the place where this process's loopback addresses are valid.
std::string ThisMachine();

struct RouterOptions {
  // Servers that share a store show each other their own certificates.
  Security security;
  // How long an owner may be silent before its calls are given up.
  absl::Duration patience = absl::Seconds(10);
};

// A service that tries another, and forwards what that one does not own.
class Router : public Service {
 public:
  // `local` must outlive the router.
  static std::unique_ptr<Router> Create(Service& local, RouterOptions options);

  // Changes the certificates of later calls.
  virtual void Reload(const Security& security) = 0;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_GRPC_ROUTER_H_
