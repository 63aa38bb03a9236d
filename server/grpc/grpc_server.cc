#include "server/grpc/grpc_server.h"

#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>

#include <chrono>
#include <optional>
#include <string>

#include "absl/synchronization/mutex.h"
#include "common/status_macros.h"
#include "server/grpc/credentials.h"
#include "server/grpc/handlers.h"
#include "server/service/log.h"
#include "server/store/chore.h"
#include "volery/v1/service.grpc.pb.h"

namespace volery::server {
namespace {

void PrepareLibraries() {
  // Debian's Abseil checks the order of every lock, slowly, and aborts on
  // orders that gRPC uses.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  gpr_set_log_function([](gpr_log_func_args* entry) {
    LogAt(Severity::kWarning, "gRPC: ", entry->message);
  });
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel level,
                                     const char*, int,
                                     const std::string& message) {
    LogAt(level == google::protobuf::LOGLEVEL_FATAL ? Severity::kError
                                                    : Severity::kWarning,
          "protobuf: ", message);
  });
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
}

void Configure(const GrpcOptions& options, grpc::ServerBuilder& builder) {
  builder.SetMaxReceiveMessageSize(options.max_message_size);
  // Otherwise a second server would silently share the port.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Pings find machines that vanished. They are patient, since the lease has
  // already freed such a worker's points.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 120'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // Clients may ping as they please during a long evaluation.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
}

// A callback thread of gRPC 1.51 that has had nothing to do for a second sleeps
// for 100 ms, deaf to calls. A call more often than that keeps one listening.
class Insomnia {
 public:
  explicit Insomnia(grpc::Server& server)
      : stub_(server.InProcessChannel({})),
        caller_(std::chrono::milliseconds(400), [this](const auto&) {
          grpc::ClientContext context;
          v1::GetVersionResponse response;
          stub_.GetVersion(&context, {}, &response);  // A refusal will do.
        }) {}

 private:
  v1::VoleryService::Stub stub_;
  Chore caller_;
};

class Server : public GrpcServer {
 public:
  ~Server() override { Server::Stop(); }

  absl::Status Start(const GrpcOptions& options) {
    VOLERY_RETURN_IF_ERROR(credentials_.Set(options.security));
    handlers_ = Handlers::Create(options);
    grpc::ServerBuilder builder;
    Configure(options, builder);
    builder.AddListeningPort(options.address, credentials_.ForGrpc(), &port_);
    builder.RegisterService(&handlers_->ForGrpc());
    server_ = builder.BuildAndStart();
    if (server_ == nullptr) {
      return absl::UnavailableError(
          absl::StrCat("cannot listen on ", options.address,
                       ": it is in use, or not an address of this machine"));
    }
    SetReady(false);
    insomnia_.emplace(*server_);
    return absl::OkStatus();
  }

  int port() const override { return port_; }

  void Serve(Service& local, Service& router) override {
    handlers_->Serve(local, router);
  }

  absl::Status Reload(const Security& security) override {
    VOLERY_RETURN_IF_ERROR(credentials_.Set(security));
    handlers_->Reload(security);
    return absl::OkStatus();
  }

  void SetReady(bool ready) override {
    auto& health = *server_->GetHealthCheckService();
    health.SetServingStatus("", ready);
    health.SetServingStatus(v1::VoleryService::service_full_name(), ready);
  }

  void Stop() override {
    if (server_ == nullptr) return;
    insomnia_.reset();
    server_->Shutdown(std::chrono::system_clock::now() +
                      std::chrono::milliseconds(500));
    handlers_->Drain();
    server_.reset();
  }

 private:
  Credentials credentials_;
  std::unique_ptr<Handlers> handlers_;
  int port_ = 0;
  std::unique_ptr<grpc::Server> server_;
  std::optional<Insomnia> insomnia_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<GrpcServer>> GrpcServer::Listen(
    const GrpcOptions& options) {
  PrepareLibraries();
  auto server = std::make_unique<Server>();
  VOLERY_RETURN_IF_ERROR(server->Start(options));
  return server;
}

}  // namespace volery::server
