#include "server/grpc/handlers.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "common/status_macros.h"
#include "server/grpc/router.h"
#include "server/grpc/status.h"
#include "server/grpc/streams.h"
#include "volery/v1/service.grpc.pb.h"

namespace volery::server {
namespace {

using Bytes = grpc::ByteBuffer;
using Context = grpc::CallbackServerContext;
using Clock = std::chrono::steady_clock;

// Shorter than the time that proxies give a call by default.
constexpr double kLongestAskSeconds = 10;

std::string_view Header(const Context& context, const char* name) {
  const auto found = context.client_metadata().find(name);
  if (found == context.client_metadata().end()) return {};
  return {found->second.data(), found->second.size()};
}

template <typename Base, template <typename> class... Methods>
struct With {
  using Type = Base;
};
template <typename Base, template <typename> class First,
          template <typename> class... Rest>
struct With<Base, First, Rest...> : With<First<Base>, Rest...> {};

// The generated CallbackService, but with requests in bytes, so that nothing
// large is parsed for a caller who is not let in.
using Generated = v1::VoleryService;
using CallbackService =
    With<Generated::Service, Generated::WithCallbackMethod_WatchSession,
         Generated::WithRawCallbackMethod_Optimize,
         Generated::WithRawCallbackMethod_CreateSession,
         Generated::WithRawCallbackMethod_GetSession,
         Generated::WithRawCallbackMethod_ListSessions,
         Generated::WithRawCallbackMethod_PauseSession,
         Generated::WithRawCallbackMethod_ResumeSession,
         Generated::WithRawCallbackMethod_StopSession,
         Generated::WithRawCallbackMethod_DeleteSession,
         Generated::WithRawCallbackMethod_ListEvaluations,
         Generated::WithRawCallbackMethod_ListProgress,
         Generated::WithRawCallbackMethod_ListFront,
         Generated::WithRawCallbackMethod_AnalyzeSession,
         Generated::WithRawCallbackMethod_ExtendSession,
         Generated::WithRawCallbackMethod_AddPoints,
         Generated::WithRawCallbackMethod_Ask,
         Generated::WithRawCallbackMethod_Tell,
         Generated::WithRawCallbackMethod_GetVersion>::Type;

// Each kind of call has threads of its own, so that reads do not wait behind
// writes to a stalled store, nor either behind long analyses.
enum class Kind { kRead, kAnalysis, kWrite };

// Forwarded calls have a lane of their own. Otherwise two servers could each
// fill their threads with calls that wait for the other.
struct Lane {
  explicit Lane(int threads) : reads(threads), analyses(2), writes(threads) {}

  KeyedPool& PoolFor(Kind kind) {
    if (kind == Kind::kAnalysis) return analyses;
    return kind == Kind::kRead ? reads : writes;
  }

  std::atomic<Service*> service = nullptr;
  KeyedPool reads;
  KeyedPool analyses;
  KeyedPool writes;
};

// A unary call that has been let in.
template <typename Request>
struct Call {
  Context& context;
  grpc::ServerUnaryReactor& reactor;
  Bytes& out;
  Service& service;
  KeyedPool& pool;
  const Clock::time_point arrival = Clock::now();
  Request request;

  // Runs `task`, which may block, after the session's earlier calls.
  void Post(Task task) {
    if constexpr (requires { request.session_id(); }) {
      pool.Post(request.session_id(), std::move(task));
    } else {
      pool.Post("", std::move(task));
    }
  }

  template <typename Response>
  void Finish(const absl::StatusOr<Response>& answer) {
    if (answer.ok()) Serialize(*answer, out);
    reactor.Finish(ToGrpc(answer.status()));
  }
};

// Asks until there is a point or the wait is over. It holds no thread between
// two tries.
void KeepAsking(const std::shared_ptr<Call<v1::AskRequest>>& call) {
  call->Post([call] {
    // A point that went to a caller who has left would be out for good.
    const absl::StatusOr<v1::AskResponse> answer =
        call->context.IsCancelled() ? absl::CancelledError()
                                    : call->service.Ask(call->request);
    const std::chrono::duration<double> waited = Clock::now() - call->arrival;
    if (answer.ok() && !answer->has_batch() && !answer->has_result() &&
        waited.count() < std::min(call->request.wait(), kLongestAskSeconds)) {
      call->service.WakeAsker(call->request.session_id(),
                              [call] { KeepAsking(call); });
    } else {
      call->Finish(answer);
    }
  });
}

class CallbackHandlers final : public Handlers, private CallbackService {
 public:
  explicit CallbackHandlers(const GrpcOptions& options)
      : secret_(options.secret),
        max_streams_(options.max_streams),
        security_(options.security) {}

  grpc::Service& ForGrpc() override { return *this; }

  void Serve(server::Service& local, server::Service& router) override {
    forwarded_->service = &local;
    direct_->service = &router;
  }

  void Reload(const Security& security) override { security_.Set(security); }

  void Drain() override {
    direct_.reset();
    forwarded_.reset();
  }

 private:
  grpc::ServerBidiReactor<Bytes, Bytes>* Optimize(Context* context) override {
    const bool watches = Header(*context, kForwardedHeader) == kWatcherMark;
    return OptimizeStream::Start(
        context, AdmitStream(*context, Right::kWrite,
                             watches ? Role::kWatcher : Role::kWorker));
  }

  grpc::ServerWriteReactor<v1::WatchSessionResponse>* WatchSession(
      Context* context, const v1::WatchSessionRequest* request) override {
    return WatchStream::Start(
        *request, AdmitStream(*context, Right::kRead, Role::kWatcher));
  }

  grpc::ServerUnaryReactor* Ask(Context* context, const Bytes* in,
                                Bytes* out) override {
    return Begin<v1::AskRequest>(Kind::kWrite, *context, *in, *out, KeepAsking);
  }

#define VOLERY_UNARY(Method, kind)                                    \
  grpc::ServerUnaryReactor* Method(Context* context, const Bytes* in, \
                                   Bytes* out) override {             \
    return Unary(&Api::Method, Kind::kind, *context, *in, *out);      \
  }
  VOLERY_UNARY(GetSession, kRead)
  VOLERY_UNARY(ListSessions, kRead)
  VOLERY_UNARY(ListEvaluations, kRead)
  VOLERY_UNARY(ListProgress, kRead)
  VOLERY_UNARY(ListFront, kRead)
  VOLERY_UNARY(GetVersion, kRead)
  VOLERY_UNARY(AnalyzeSession, kAnalysis)
  VOLERY_UNARY(CreateSession, kWrite)
  VOLERY_UNARY(PauseSession, kWrite)
  VOLERY_UNARY(ResumeSession, kWrite)
  VOLERY_UNARY(StopSession, kWrite)
  VOLERY_UNARY(DeleteSession, kWrite)
  VOLERY_UNARY(ExtendSession, kWrite)
  VOLERY_UNARY(AddPoints, kWrite)
  VOLERY_UNARY(Tell, kWrite)
#undef VOLERY_UNARY

  absl::StatusOr<Lane*> Admit(const Context& context, Right needed) {
    const bool forwarded = !Header(context, kForwardedHeader).empty();
    const Right right =
        forwarded && IsSecret(Header(context, kSecretHeader), secret_)
            ? Right::kWrite
            : security_.Get()->RightOf(Header(context, "authorization"));
    if (right == Right::kNone) {
      return absl::UnauthenticatedError(
          "this server needs a token, and the call's is missing or wrong");
    }
    if (right < needed) return absl::PermissionDeniedError(kOnlyReads);
    Lane& lane = forwarded ? *forwarded_ : *direct_;
    if (lane.service != nullptr) return &lane;
    return absl::UnavailableError("the server is starting");
  }

  absl::StatusOr<Admission> AdmitStream(const Context& context, Right needed,
                                        Role role) {
    VOLERY_ASSIGN_OR_RETURN(Lane* const lane, Admit(context, needed));
    if (++streams_ > max_streams_) {
      --streams_;
      return absl::ResourceExhaustedError(
          absl::StrCat("this server has at most ", max_streams_,
                       " streams open (--max-streams)"));
    }
    return Admission{lane->service, &lane->writes, role,
                     [this] { --streams_; }};
  }

  // Refuses a unary call, or parses it and leaves it to `start`.
  template <typename Request, typename Start>
  grpc::ServerUnaryReactor* Begin(Kind kind, Context& context, Bytes in,
                                  Bytes& out, const Start& start) {
    grpc::ServerUnaryReactor* const reactor = context.DefaultReactor();
    const auto begin = [&] {
      VOLERY_ASSIGN_OR_RETURN(
          Lane* const lane,
          Admit(context, kind == Kind::kWrite ? Right::kWrite : Right::kRead));
      const auto call = std::make_shared<Call<Request>>(Call<Request>{
          context, *reactor, out, *lane->service, lane->PoolFor(kind)});
      VOLERY_RETURN_IF_ERROR(Parse(in, call->request));
      start(call);
      return absl::OkStatus();
    };
    if (const absl::Status status = begin(); !status.ok()) {
      reactor->Finish(ToGrpc(status));
    }
    return reactor;
  }

  template <typename Request, typename Response>
  grpc::ServerUnaryReactor* Unary(
      absl::StatusOr<Response> (Api::*method)(const Request&), Kind kind,
      Context& context, const Bytes& in, Bytes& out) {
    return Begin<Request>(kind, context, in, out, [method](const auto& call) {
      call->Post([method, call] {
        call->Finish((call->service.*method)(call->request));
      });
    });
  }

  const std::string secret_;
  const int64_t max_streams_;
  Replaceable<Security> security_;
  std::atomic<int64_t> streams_ = 0;
  std::unique_ptr<Lane> direct_ = std::make_unique<Lane>(8);
  std::unique_ptr<Lane> forwarded_ = std::make_unique<Lane>(4);
};

}  // namespace

std::unique_ptr<Handlers> Handlers::Create(const GrpcOptions& options) {
  return std::make_unique<CallbackHandlers>(options);
}

}  // namespace volery::server
