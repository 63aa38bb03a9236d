#ifndef VOLERY_SERVER_GRPC_HANDLERS_H_
#define VOLERY_SERVER_GRPC_HANDLERS_H_

#include <memory>

#include "server/grpc/grpc_server.h"
#include "server/security.h"

namespace grpc {
class Service;
}

namespace volery::server {

// Authenticates each call of VoleryService, and hands it to the service.
class Handlers {
 public:
  static std::unique_ptr<Handlers> Create(const GrpcOptions& options);

  virtual ~Handlers() = default;

  virtual grpc::Service& ForGrpc() = 0;

  // As in GrpcServer.
  virtual void Serve(Service& local, Service& router) = 0;
  virtual void Reload(const Security& security) = 0;

  // Waits for the calls that are running. No more may come.
  virtual void Drain() = 0;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_GRPC_HANDLERS_H_
