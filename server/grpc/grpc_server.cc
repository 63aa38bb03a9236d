#include "server/grpc/grpc_server.h"

#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "absl/synchronization/mutex.h"
#include "common/status_macros.h"
#include "server/grpc/router.h"
#include "server/grpc/status.h"
#include "server/grpc/streams.h"
#include "server/service/log.h"
#include "volery/v1/service.grpc.pb.h"

namespace volery::server {
namespace {

using Context = grpc::CallbackServerContext;

std::string_view Header(const Context& context, const char* name) {
  const auto found = context.client_metadata().find(name);
  if (found == context.client_metadata().end()) return {};
  return {found->second.data(), found->second.size()};
}

// The generated CallbackService, but with the two calls that can be large in
// bytes, so that nothing is parsed for a caller who is not let in.
using Generated = v1::VoleryService;
// clang-format off
using CallbackService =
    Generated::WithRawCallbackMethod_Optimize<
    Generated::WithRawCallbackMethod_CreateSession<
    Generated::WithCallbackMethod_GetSession<
    Generated::WithCallbackMethod_ListSessions<
    Generated::WithCallbackMethod_WatchSession<
    Generated::WithCallbackMethod_PauseSession<
    Generated::WithCallbackMethod_ResumeSession<
    Generated::WithCallbackMethod_StopSession<
    Generated::WithCallbackMethod_DeleteSession<
    Generated::WithCallbackMethod_ListEvaluations<
    Generated::WithCallbackMethod_ListProgress<Generated::Service>>>>>>>>>>>;
// clang-format on

// Authenticates each call and hands it to the service.
class Handlers : public CallbackService {
 public:
  explicit Handlers(GrpcOptions options) : options_(std::move(options)) {}

  void Serve(server::Service& local, server::Service& router) {
    forwarded_.service = &local;
    direct_.service = &router;
  }

  // Waits for the calls that are running. No more may come.
  void Drain() {
    direct_.pool.reset();
    forwarded_.pool.reset();
  }

  grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>* Optimize(
      Context* context) override {
    const bool watches = Header(*context, kForwardedHeader) == kWatcherMark;
    return OptimizeStream::Start(
        context,
        AdmitStream(*context, watches ? Role::kWatcher : Role::kWorker));
  }

  grpc::ServerWriteReactor<v1::WatchSessionResponse>* WatchSession(
      Context* context, const v1::WatchSessionRequest* request) override {
    return WatchStream::Start(*request, AdmitStream(*context, Role::kWatcher));
  }

  grpc::ServerUnaryReactor* CreateSession(Context* context,
                                          const grpc::ByteBuffer* request,
                                          grpc::ByteBuffer* out) override {
    return Run(*context, "", [request, out](Api& api) {
      grpc::ByteBuffer bytes = *request;
      v1::CreateSessionRequest parsed;
      VOLERY_RETURN_IF_ERROR(Parse(bytes, parsed));
      const absl::StatusOr<v1::Session> session = api.CreateSession(parsed);
      if (session.ok()) Serialize(*session, *out);
      return session.status();
    });
  }

#define VOLERY_UNARY(Method, Response)                                         \
  grpc::ServerUnaryReactor* Method(                                            \
      Context* context, const v1::Method##Request* request, v1::Response* out) \
      override {                                                               \
    return Unary(&Api::Method, *context, *request, *out);                      \
  }
  VOLERY_UNARY(GetSession, Session)
  VOLERY_UNARY(ListSessions, ListSessionsResponse)
  VOLERY_UNARY(PauseSession, Session)
  VOLERY_UNARY(ResumeSession, Session)
  VOLERY_UNARY(StopSession, Session)
  VOLERY_UNARY(DeleteSession, DeleteSessionResponse)
  VOLERY_UNARY(ListEvaluations, ListEvaluationsResponse)
  VOLERY_UNARY(ListProgress, ListProgressResponse)
#undef VOLERY_UNARY

 private:
  // Forwarded calls have threads of their own. Otherwise two servers could
  // each fill theirs with calls that wait for the other.
  struct Lane {
    explicit Lane(int threads) : pool(threads) {}

    std::atomic<server::Service*> service = nullptr;
    std::optional<KeyedPool> pool;
  };

  absl::StatusOr<Lane*> Admit(const Context& context) {
    if (!options_.security.Admits(Header(context, "authorization"))) {
      return absl::UnauthenticatedError(
          "this server needs a token, and the call's is missing or wrong");
    }
    Lane& lane =
        Header(context, kForwardedHeader).empty() ? direct_ : forwarded_;
    if (lane.service != nullptr) return &lane;
    return absl::UnavailableError("the server is starting");
  }

  absl::StatusOr<Admission> AdmitStream(const Context& context, Role role) {
    VOLERY_ASSIGN_OR_RETURN(Lane* const lane, Admit(context));
    if (++streams_ > options_.max_streams) {
      --streams_;
      return absl::ResourceExhaustedError(
          absl::StrCat("this server has at most ", options_.max_streams,
                       " streams open (--max-streams)"));
    }
    return Admission{lane->service, &*lane->pool, role, [this] { --streams_; }};
  }

  // Finishes a unary call with the outcome of `call`, which may block.
  grpc::ServerUnaryReactor* Run(Context& context, const std::string& session_id,
                                std::function<absl::Status(Api&)> call) {
    grpc::ServerUnaryReactor* const reactor = context.DefaultReactor();
    const absl::StatusOr<Lane*> lane = Admit(context);
    if (!lane.ok()) {
      reactor->Finish(ToGrpc(lane.status()));
      return reactor;
    }
    (*lane)->pool->Post(session_id,
                        [lane = *lane, reactor, call = std::move(call)] {
                          reactor->Finish(ToGrpc(call(*lane->service)));
                        });
    return reactor;
  }

  template <typename Request, typename Response>
  grpc::ServerUnaryReactor* Unary(
      absl::StatusOr<Response> (Api::*method)(const Request&), Context& context,
      const Request& request, Response& response) {
    std::string session_id;
    if constexpr (requires { request.session_id(); }) {
      session_id = request.session_id();
    }
    return Run(context, session_id, [method, &request, &response](Api& api) {
      absl::StatusOr<Response> answer = (api.*method)(request);
      if (answer.ok()) response.Swap(&*answer);
      return answer.status();
    });
  }

  const GrpcOptions options_;
  std::atomic<int64_t> streams_ = 0;
  Lane direct_{8};
  Lane forwarded_{4};
};

std::shared_ptr<grpc::ServerCredentials> Credentials(const Security& security) {
  if (security.tls_cert.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions tls(
      security.tls_client_ca.empty()
          ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
          : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  tls.pem_root_certs = security.tls_client_ca;
  tls.pem_key_cert_pairs.push_back({security.tls_key, security.tls_cert});
  return grpc::SslServerCredentials(tls);
}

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

class Server : public GrpcServer {
 public:
  explicit Server(const GrpcOptions& options) : handlers_(options) {
    grpc::ServerBuilder builder;
    Configure(options, builder);
    builder.AddListeningPort(options.address, Credentials(options.security),
                             &port_);
    builder.RegisterService(&handlers_);
    server_ = builder.BuildAndStart();
  }

  ~Server() override { Server::Stop(); }

  bool started() const { return server_ != nullptr; }
  int port() const override { return port_; }

  void Serve(Service& local, Service& router) override {
    handlers_.Serve(local, router);
  }

  void SetReady(bool ready) override {
    auto& health = *server_->GetHealthCheckService();
    health.SetServingStatus("", ready);
    health.SetServingStatus(v1::VoleryService::service_full_name(), ready);
  }

  void Stop() override {
    if (server_ == nullptr) return;
    server_->Shutdown(std::chrono::system_clock::now() +
                      std::chrono::milliseconds(500));
    handlers_.Drain();
    server_.reset();
  }

 private:
  Handlers handlers_;
  int port_ = 0;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<GrpcServer>> GrpcServer::Listen(
    const GrpcOptions& options) {
  PrepareLibraries();
  auto server = std::make_unique<Server>(options);
  if (!server->started()) {
    return absl::UnavailableError(
        absl::StrCat("cannot listen on ", options.address,
                     ": it is in use, or not an address of this machine"));
  }
  server->SetReady(false);
  return server;
}

}  // namespace volery::server
