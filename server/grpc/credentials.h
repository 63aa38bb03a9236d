#ifndef VOLERY_SERVER_GRPC_CREDENTIALS_H_
#define VOLERY_SERVER_GRPC_CREDENTIALS_H_

#include <array>
#include <memory>

#include "absl/status/status.h"
#include "server/security.h"

namespace grpc {
class ServerCredentials;
}

namespace volery::server {

// The gRPC port's certificates. gRPC changes them only by watching files, and
// must see none that has not been checked, so it watches copies in memory.
class Credentials {
 public:
  Credentials() = default;
  Credentials(const Credentials&) = delete;
  Credentials& operator=(const Credentials&) = delete;
  ~Credentials();

  // Every call must turn on the same parts of TLS.
  absl::Status Set(const Security& security);

  // Follows later calls of Set. This object must outlive its use.
  std::shared_ptr<grpc::ServerCredentials> ForGrpc() const;

 private:
  // The descriptors of the key, the chain and the clients' authorities.
  std::array<int, 3> files_ = {-1, -1, -1};
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_GRPC_CREDENTIALS_H_
