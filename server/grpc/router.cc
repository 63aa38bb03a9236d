#include "server/grpc/router.h"

#include <grpcpp/grpcpp.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <condition_variable>
#include <fstream>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/strings/str_split.h"
#include "common/status_macros.h"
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

std::pair<std::string, std::string> NameAndIdentity(
    const std::string& machine) {
  return absl::StrSplit(machine, absl::MaxSplits('/', 1));
}

absl::Status CheckReach(const std::string& address, const Contact& owner,
                        bool have_tls) {
  static const std::string here = NameAndIdentity(ThisMachine()).second;
  const auto [name, identity] = NameAndIdentity(owner.machine);
  const bool on_loopback = !owner.machine.empty();
  if (on_loopback && identity != here) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the session is running on ", name,
        ", in a private server or another that listens only on loopback, so "
        "from here it can only be read. Join or steer it on that machine, or "
        "have all machines connect to one volery-server. If that run has "
        "just died, try again when its ownership lease is over"));
  }
  // A server with TLS sends nothing across a network in the clear.
  if (owner.tls == have_tls || (have_tls && on_loopback)) {
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(absl::StrCat(
      "the session is running on the server at ", address,
      ", and only one of that server and this one uses TLS, so from here it "
      "can only be read. To join or steer it, connect to that server"));
}

void Mark(grpc::ClientContext& context, const char* mark,
          const Contact& owner) {
  context.AddMetadata(kForwardedHeader, mark);
  context.AddMetadata(kSecretHeader, owner.secret);
}

class Forwarder final : public Router {
 public:
  Forwarder(Service& local, RouterOptions options)
      : local_(local),
        patience_(options.patience),
        security_(std::move(options.security)) {}

  void Reload(const Security& security) override {
    const std::lock_guard lock(mutex_);
    security_ = security;
    owners_.clear();
  }

  absl::Status Attach(const v1::Start& start, Role role,
                      std::shared_ptr<Peer> peer) override {
    absl::Status status = local_.Attach(start, role, peer);
    const std::optional<std::string> address = OwnerOf(status);
    if (!address) return status;
    const Contact contact = ContactOf(status);
    VOLERY_ASSIGN_OR_RETURN(const auto owner, Reach(*address, contact));
    const auto relay =
        std::make_shared<Relay>(*address, owner->stub(), std::move(peer));
    Mark(relay->context(), role == Role::kWatcher ? kWatcherMark : "worker",
         contact);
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
    absl::StatusOr<v1::Session> session =
        Route(&Api::GetSession, &Stub::GetSession, request);
    // With the owner out of reach, what is stored is at most a second old.
    if (!absl::IsFailedPrecondition(session.status())) return session;
    return local_.DescribeStored(request.session_id());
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
  absl::StatusOr<v1::ListEvaluationsResponse> ListEvaluations(
      const v1::ListEvaluationsRequest& request) override {
    return Route(&Api::ListEvaluations, &Stub::ListEvaluations, request);
  }
  absl::StatusOr<v1::ListFrontResponse> ListFront(
      const v1::ListFrontRequest& request) override {
    return Route(&Api::ListFront, &Stub::ListFront, request);
  }
  absl::StatusOr<v1::Analysis> AnalyzeSession(
      const v1::AnalyzeSessionRequest& request) override {
    return Route(&Api::AnalyzeSession, &Stub::AnalyzeSession, request);
  }
  absl::StatusOr<v1::Session> ExtendSession(
      const v1::ExtendSessionRequest& request) override {
    return Route(&Api::ExtendSession, &Stub::ExtendSession, request);
  }
  absl::StatusOr<v1::AddPointsResponse> AddPoints(
      const v1::AddPointsRequest& request) override {
    return Route(&Api::AddPoints, &Stub::AddPoints, request);
  }
  absl::StatusOr<v1::TellResponse> Tell(
      const v1::TellRequest& request) override {
    return Route(&Api::Tell, &Stub::Tell, request);
  }
  absl::StatusOr<v1::AskResponse> Ask(const v1::AskRequest& request) override {
    absl::StatusOr<v1::AskResponse> answer = local_.Ask(request);
    if (!OwnerOf(answer.status())) return answer;
    // The caller does the waiting, so that it holds no thread here.
    v1::AskRequest at_once = request;
    at_once.clear_wait();
    return Forward(answer.status(), &Stub::Ask, at_once);
  }

  // Any server can answer the rest from the store.
  void WakeAsker(const std::string& session_id,
                 std::function<void()> wake) override {
    local_.WakeAsker(session_id, std::move(wake));
  }
  absl::StatusOr<v1::Session> DescribeStored(const std::string& id) override {
    return local_.DescribeStored(id);
  }
  absl::StatusOr<v1::GetVersionResponse> GetVersion(
      const v1::GetVersionRequest& request) override {
    return local_.GetVersion(request);
  }
  absl::StatusOr<v1::ListSessionsResponse> ListSessions(
      const v1::ListSessionsRequest& request) override {
    return local_.ListSessions(request);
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
  using Remote = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&,
                                        Response*);

  template <typename Request, typename Response>
  absl::StatusOr<Response> Route(
      absl::StatusOr<Response> (Api::*here)(const Request&),
      Remote<Request, Response> there, const Request& request) {
    absl::StatusOr<Response> answer = (local_.*here)(request);
    if (!OwnerOf(answer.status())) return answer;
    return Forward(answer.status(), there, request);
  }

  template <typename Request, typename Response>
  absl::StatusOr<Response> Forward(const absl::Status& owned,
                                   Remote<Request, Response> there,
                                   const Request& request) {
    const std::string address = OwnerOf(owned).value_or("");
    const Contact contact = ContactOf(owned);
    VOLERY_ASSIGN_OR_RETURN(const auto owner, Reach(address, contact));
    grpc::ClientContext context;
    Mark(context, "call", contact);
    context.set_deadline(std::chrono::system_clock::now() +
                         absl::ToChronoMilliseconds(patience_));
    Response response;
    const grpc::Status status = owner->Call([&](Stub& stub) {
      return (stub.*there)(&context, request, &response);
    });
    if (status.ok()) return response;
    return FromOwner(address, status);
  }

  // Fails with FailedPrecondition if no call could get there.
  absl::StatusOr<std::shared_ptr<Owner>> Reach(const std::string& address,
                                               const Contact& contact) {
    // Addresses change as servers are replaced.
    constexpr size_t kMaxOwners = 256;
    const std::lock_guard lock(mutex_);
    VOLERY_RETURN_IF_ERROR(
        CheckReach(address, contact, !security_.tls_cert.empty()));
    if (owners_.size() >= kMaxOwners) owners_.clear();
    std::shared_ptr<Owner>& owner = owners_[{address, contact.tls}];
    if (owner == nullptr) {
      owner = std::make_shared<Owner>(Connect(address, contact.tls));
    }
    return owner;
  }

  std::shared_ptr<grpc::Channel> Connect(const std::string& owner,
                                         bool tls) const {
    const int ping_ms =
        std::max<int>(absl::ToInt64Milliseconds(patience_ / 2), 1000);
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, ping_ms);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, ping_ms);
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
    arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 200);
    arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
    // Despite its name, this is the time allowed for connecting.
    arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 2 * ping_ms);
    return grpc::CreateCustomChannel(
        owner,
        tls ? grpc::SslCredentials({security_.tls_peer_ca, security_.tls_key,
                                    security_.tls_cert})
            : grpc::InsecureChannelCredentials(),
        arguments);
  }

  Service& local_;
  const absl::Duration patience_;
  std::mutex mutex_;
  Security security_;
  // By address, and whether they use TLS.
  std::map<std::pair<std::string, bool>, std::shared_ptr<Owner>> owners_;
  std::vector<std::weak_ptr<Relay>> relays_;
  bool shut_down_ = false;
};

}  // namespace

// The host's name, for people, and after a slash its kernel and network.
std::string ThisMachine() {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  std::string boot;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
  struct stat network {};
  stat("/proc/self/ns/net", &network);
  return absl::StrCat(name.data(), "/", boot, "/", network.st_ino);
}

std::unique_ptr<Router> Router::Create(Service& local, RouterOptions options) {
  return std::make_unique<Forwarder>(local, std::move(options));
}

}  // namespace volery::server
