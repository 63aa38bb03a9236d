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

struct RouterOptions {
  // Servers that share a store share the token, and show each other their own
  // certificates.
  Security security;
  // PEM roots for other servers' certificates.
  std::string peer_ca;
  // How long an owner may be silent before its calls are given up.
  absl::Duration patience = absl::Seconds(10);
};

// Returns a service that tries `local`, and forwards what it does not own.
// `local` must outlive it.
std::unique_ptr<Service> MakeRouter(Service& local, RouterOptions options);

}  // namespace volery::server

#endif  // VOLERY_SERVER_GRPC_ROUTER_H_
