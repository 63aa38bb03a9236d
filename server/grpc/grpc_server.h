// The gRPC front end, with the standard health and reflection services.

#ifndef VOLERY_SERVER_GRPC_GRPC_SERVER_H_
#define VOLERY_SERVER_GRPC_GRPC_SERVER_H_

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/security.h"

namespace volery::server {

class Service;

struct GrpcOptions {
  std::string address;  // HOST:PORT
  Security security;
  // Lets in what other servers forward; see Contact.
  std::string secret;
  int64_t max_streams = 50'000;
  int64_t max_message_size = int64_t{128} << 20;
};

class GrpcServer {
 public:
  // Takes the port, and answers Unavailable until Serve. A shared store must
  // know the port before there can be a service.
  static absl::StatusOr<std::unique_ptr<GrpcServer>> Listen(
      const GrpcOptions& options);

  virtual ~GrpcServer() = default;

  virtual int port() const = 0;

  // Calls that another server forwarded go to `local`, the rest to `router`.
  // Both must outlive Stop.
  virtual void Serve(Service& local, Service& router) = 0;

  // Sets what the health service reports.
  virtual void SetReady(bool ready) = 0;

  // Changes the tokens at once, and the certificates within a second. Streams
  // that are open stay open.
  virtual absl::Status Reload(const Security& security) = 0;

  // Gives open calls a moment to end, cancels the rest, and waits for them.
  virtual void Stop() = 0;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_GRPC_GRPC_SERVER_H_
