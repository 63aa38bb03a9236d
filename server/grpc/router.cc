#include "server/grpc/router.h"

#include <grpcpp/grpcpp.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <optional>
#include <utility>

#include "server/grpc/status.h"
#include "volery/v1/service.grpc.pb.h"

namespace volery::server {
namespace {

using Stub = v1::VoleryService::Stub;

// Failing to reach the owner is worth a retry: its lease will run out.
absl::Status FromOwner(const std::string& owner, const grpc::Status& status) {
  switch (status.error_code()) {
    case grpc::StatusCode::CANCELLED:
    case grpc::StatusCode::DEADLINE_EXCEEDED:
    case grpc::StatusCode::INTERNAL:
    case grpc::StatusCode::UNAVAILABLE:
    case grpc::StatusCode::UNKNOWN:
      return absl::UnavailableError(
          absl::StrCat("the session's owner, ", owner,
                       ", is unavailable: ", status.error_message()));
    default:
      return FromGrpc(status);
  }
}

// Joins a client's stream to an Optimize stream at the owner. It passes one
// message at a time each way, so the slower side sets the pace.
class Relay
    : public grpc::ClientBidiReactor<v1::OptimizeRequest, v1::OptimizeResponse>,
      public Link,
      public std::enable_shared_from_this<Relay> {
 public:
  Relay(std::string owner, std::shared_ptr<Stub> stub,
        std::shared_ptr<Peer> peer)
      : owner_(std::move(owner)),
        stub_(std::move(stub)),
        peer_(std::move(peer)) {}

  grpc::ClientContext& context() { return context_; }

  void Begin(const v1::Start& start) {
    self_ = shared_from_this();
    *start_.mutable_start() = start;
    const std::lock_guard lock(mutex_);
    peer_->Connect(self_);
    stub_->async()->Optimize(&context_, this);
    AddHold();  // Until End, for the operations that the link starts.
    StartWrite(&start_);
    StartRead(&response_);
    StartCall();
  }

  void Receive(const v1::OptimizeRequest& request,
               std::function<void()> done) override {
    const std::lock_guard lock(mutex_);
    if (ended_) return;
    queued_ = &request;
    on_written_ = std::move(done);
    WriteNext();
  }

  void Sent() override {
    const std::lock_guard lock(mutex_);
    if (!ended_) StartRead(&response_);
  }

  void Leave(bool lost) override {
    const std::lock_guard lock(mutex_);
    if (ended_) return;
    if (lost) {
      context_.TryCancel();
      End();
    } else {
      leaving_ = true;
      WriteNext();
    }
  }

 private:
  void OnWriteDone(bool ok) override {
    std::unique_lock lock(mutex_);
    if (!ok) return;  // The read fails too, and ends the relay.
    writing_ = false;
    const std::function<void()> done =
        queued_ == nullptr ? std::exchange(on_written_, nullptr) : nullptr;
    if (!ended_) WriteNext();
    lock.unlock();
    if (done) done();
  }

  void OnReadDone(bool ok) override {
    if (ok) {
      peer_->Send(response_);
      return;
    }
    const std::lock_guard lock(mutex_);
    if (!ended_) End();
  }

  void OnDone(const grpc::Status& status) override {
    const std::shared_ptr<Relay> self = std::move(self_);
    std::exchange(peer_, nullptr)->Close(FromOwner(owner_, status));
    const std::lock_guard lock(mutex_);
    on_written_ = nullptr;
  }

  void WriteNext() {
    if (writing_ || (queued_ == nullptr && !leaving_)) return;
    writing_ = true;
    if (queued_ != nullptr) {
      StartWrite(std::exchange(queued_, nullptr));
    } else {
      StartWritesDone();
    }
  }

  void End() {
    ended_ = true;
    RemoveHold();
  }

  const std::string owner_;
  const std::shared_ptr<Stub> stub_;
  std::shared_ptr<Peer> peer_;
  std::shared_ptr<Relay> self_;  // Until OnDone.
  grpc::ClientContext context_;
  v1::OptimizeRequest start_;
  v1::OptimizeResponse response_;

  std::mutex mutex_;
  const v1::OptimizeRequest* queued_ = nullptr;
  std::function<void()> on_written_;
  bool writing_ = true;  // `start_` goes first.
  bool leaving_ = false;
  bool ended_ = false;
};

class Router : public Service {
 public:
  Router(Service& local, RouterOptions options)
      : local_(local), options_(std::move(options)) {}

  absl::Status Attach(const v1::Start& start, Role role,
                      std::shared_ptr<Peer> peer) override {
    absl::Status status = local_.Attach(start, role, peer);
    const std::optional<std::string> owner = OwnerOf(status);
    if (!owner) return status;
    const auto relay =
        std::make_shared<Relay>(*owner, StubFor(*owner), std::move(peer));
    Mark(relay->context(), role == Role::kWatcher ? kWatcherMark : "worker");
    relay->Begin(start);
    return absl::OkStatus();
  }

  absl::StatusOr<v1::Session> CreateSession(
      const v1::CreateSessionRequest& request) override {
    return Route(&Api::CreateSession, &Stub::CreateSession, request);
  }
  absl::StatusOr<v1::Session> GetSession(
      const v1::GetSessionRequest& request) override {
    return Route(&Api::GetSession, &Stub::GetSession, request);
  }
  absl::StatusOr<v1::Session> PauseSession(
      const v1::PauseSessionRequest& request) override {
    return Route(&Api::PauseSession, &Stub::PauseSession, request);
  }
  absl::StatusOr<v1::Session> ResumeSession(
      const v1::ResumeSessionRequest& request) override {
    return Route(&Api::ResumeSession, &Stub::ResumeSession, request);
  }
  absl::StatusOr<v1::Session> StopSession(
      const v1::StopSessionRequest& request) override {
    return Route(&Api::StopSession, &Stub::StopSession, request);
  }
  absl::StatusOr<v1::DeleteSessionResponse> DeleteSession(
      const v1::DeleteSessionRequest& request) override {
    return Route(&Api::DeleteSession, &Stub::DeleteSession, request);
  }

  // Any server can answer the rest from the store.
  absl::StatusOr<v1::ListSessionsResponse> ListSessions(
      const v1::ListSessionsRequest& request) override {
    return local_.ListSessions(request);
  }
  absl::StatusOr<v1::ListEvaluationsResponse> ListEvaluations(
      const v1::ListEvaluationsRequest& request) override {
    return local_.ListEvaluations(request);
  }
  absl::StatusOr<v1::ListProgressResponse> ListProgress(
      const v1::ListProgressRequest& request) override {
    return local_.ListProgress(request);
  }
  absl::StatusOr<v1::OptimValues> GetSwarmSample(
      const std::string& session_id) override {
    return local_.GetSwarmSample(session_id);
  }
  absl::Status Readiness() override { return local_.Readiness(); }
  std::string MetricsText() override { return local_.MetricsText(); }
  void Shutdown() override { local_.Shutdown(); }

 private:
  template <typename Request, typename Response>
  absl::StatusOr<Response> Route(
      absl::StatusOr<Response> (Api::*here)(const Request&),
      grpc::Status (Stub::*there)(grpc::ClientContext*, const Request&,
                                  Response*),
      const Request& request) {
    absl::StatusOr<Response> answer = (local_.*here)(request);
    const std::optional<std::string> owner = OwnerOf(answer.status());
    if (!owner) return answer;
    grpc::ClientContext context;
    Mark(context, "call");
    context.set_deadline(std::chrono::system_clock::now() +
                         absl::ToChronoMilliseconds(options_.patience));
    Response response;
    const grpc::Status status =
        (*StubFor(*owner).*there)(&context, request, &response);
    if (status.ok()) return response;
    return FromOwner(*owner, status);
  }

  void Mark(grpc::ClientContext& context, const char* mark) const {
    context.AddMetadata(kForwardedHeader, mark);
    if (options_.security.token.empty()) return;
    context.AddMetadata("authorization", "Bearer " + options_.security.token);
  }

  std::shared_ptr<Stub> StubFor(const std::string& owner) {
    constexpr size_t kMaxStubs =
        256;  // Addresses change as servers are replaced.
    const std::lock_guard lock(mutex_);
    if (stubs_.size() >= kMaxStubs) stubs_.clear();
    std::shared_ptr<Stub>& stub = stubs_[owner];
    if (stub == nullptr) stub = v1::VoleryService::NewStub(Connect(owner));
    return stub;
  }

  std::shared_ptr<grpc::Channel> Connect(const std::string& owner) const {
    const int ping_ms =
        std::max<int>(absl::ToInt64Milliseconds(options_.patience / 2), 1000);
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, ping_ms);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, ping_ms);
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
    arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 200);
    arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
    // Despite its name, this is the time allowed for connecting.
    arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 2 * ping_ms);
    const Security& security = options_.security;
    return grpc::CreateCustomChannel(
        owner,
        security.tls_cert.empty()
            ? grpc::InsecureChannelCredentials()
            : grpc::SslCredentials(
                  {options_.peer_ca, security.tls_key, security.tls_cert}),
        arguments);
  }

  Service& local_;
  const RouterOptions options_;
  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Stub>> stubs_;
};

}  // namespace

std::unique_ptr<Service> MakeRouter(Service& local, RouterOptions options) {
  return std::make_unique<Router>(local, std::move(options));
}

}  // namespace volery::server
