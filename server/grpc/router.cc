#include "server/grpc/router.h"

#include <grpcpp/grpcpp.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <map>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "server/grpc/relay.h"
#include "volery/v1/service.grpc.pb.h"

namespace volery::server {
namespace {

// A forwarded call holds a thread until it is answered. Letting only a few wait
// for one owner keeps a frozen server from taking all the threads of this one.
class Owner {
 public:
  explicit Owner(const std::shared_ptr<grpc::Channel>& channel)
      : stub_(v1::VoleryService::NewStub(channel)) {}

  const std::shared_ptr<Stub>& stub() const { return stub_; }

  grpc::Status Call(absl::FunctionRef<grpc::Status(Stub&)> call) {
    constexpr int kMaxCalls = 3;
    constexpr std::chrono::milliseconds kMaxWait(250);
    std::unique_lock lock(mutex_);
    if (!room_.wait_for(lock, kMaxWait, [&] { return calls_ < kMaxCalls; })) {
      return {grpc::StatusCode::UNAVAILABLE, "it has yet to answer others"};
    }
    ++calls_;
    lock.unlock();
    grpc::Status status = call(*stub_);
    lock.lock();
    --calls_;
    room_.notify_one();
    return status;
  }

 private:
  const std::shared_ptr<Stub> stub_;
  std::mutex mutex_;
  std::condition_variable room_;
  int calls_ = 0;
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
        std::make_shared<Relay>(*owner, Reach(*owner)->stub(), std::move(peer));
    Mark(relay->context(), role == Role::kWatcher ? kWatcherMark : "worker");
    const std::lock_guard lock(mutex_);
    if (shut_down_) return ShuttingDown();
    if (relays_.size() == relays_.capacity()) {
      std::erase_if(relays_, [](const auto& old) { return old.expired(); });
    }
    relays_.push_back(relay);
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

  void Shutdown() override {
    std::unique_lock lock(mutex_);
    shut_down_ = true;
    const std::vector<std::weak_ptr<Relay>> relays = std::exchange(relays_, {});
    lock.unlock();
    local_.Shutdown();
    for (const std::weak_ptr<Relay>& weak : relays) {
      if (const std::shared_ptr<Relay> relay = weak.lock()) relay->Drain();
    }
  }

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
    const grpc::Status status = Reach(*owner)->Call([&](Stub& stub) {
      return (stub.*there)(&context, request, &response);
    });
    if (status.ok()) return response;
    return FromOwner(*owner, status);
  }

  void Mark(grpc::ClientContext& context, const char* mark) const {
    context.AddMetadata(kForwardedHeader, mark);
    if (options_.security.token.empty()) return;
    context.AddMetadata("authorization", "Bearer " + options_.security.token);
  }

  std::shared_ptr<Owner> Reach(const std::string& address) {
    // Addresses change as servers are replaced.
    constexpr size_t kMaxOwners = 256;
    const std::lock_guard lock(mutex_);
    if (owners_.size() >= kMaxOwners) owners_.clear();
    std::shared_ptr<Owner>& owner = owners_[address];
    if (owner == nullptr) owner = std::make_shared<Owner>(Connect(address));
    return owner;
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
  std::map<std::string, std::shared_ptr<Owner>> owners_;
  std::vector<std::weak_ptr<Relay>> relays_;
  bool shut_down_ = false;
};

}  // namespace

std::unique_ptr<Service> MakeRouter(Service& local, RouterOptions options) {
  return std::make_unique<Router>(local, std::move(options));
}

}  // namespace volery::server
