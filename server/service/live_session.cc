#include "server/service/live_session.h"

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

#include "absl/time/clock.h"
#include "common/status_macros.h"
#include "server/service/log.h"
#include "server/service/metrics.h"

namespace volery::server {
namespace {

// Spares a replay when a worker is only reconnecting.
constexpr absl::Duration kLinger = absl::Seconds(5);

// A step of this cost takes about as long as a thread switch.
constexpr int64_t kMaxInlineStepCost = 12'000;

// A place among the threads of gRPC that may be in a session at once. gRPC has
// half as many as there are cores, from 2 to 16, for the whole process.
class InlinePermit {
 public:
  InlinePermit() : granted_(Taken()++ < Most()) {}
  ~InlinePermit() { --Taken(); }

  InlinePermit(const InlinePermit&) = delete;
  InlinePermit& operator=(const InlinePermit&) = delete;

  bool granted() const { return granted_; }

 private:
  static std::atomic<int>& Taken() {
    static std::atomic<int> taken = 0;
    return taken;
  }

  static int Most() {
    static const int most =
        std::clamp<int>(std::thread::hardware_concurrency() / 2, 2, 16) - 1;
    return most;
  }

  const bool granted_;
};

}  // namespace

absl::Time Now() {
  using Steady = std::chrono::steady_clock;
  static const absl::Time wall_start = absl::Now();
  static const Steady::time_point steady_start = Steady::now();
  return wall_start + absl::FromChrono(Steady::now() - steady_start);
}

class LiveSession::MemberLink : public Link {
 public:
  MemberLink(std::shared_ptr<LiveSession> live, MemberId id)
      : live_(std::move(live)), id_(id) {}

  void Receive(const v1::OptimizeRequest& request,
               std::function<void()> done) override {
    live_->Dispatch(
        [live = live_.get(), id = id_, &request, done = std::move(done)] {
          live->Receive(id, request);
          done();
        });
  }

  // Returns whether the peer can take a message. If not, Sent will come back
  // for it.
  bool ReadyOrRemind() {
    Flow flow = Flow::kSending;
    return !flow_.compare_exchange_strong(flow, Flow::kSendingWithMore) &&
           flow == Flow::kIdle;
  }

  void NoteSending(bool more) {
    flow_ = more ? Flow::kSendingWithMore : Flow::kSending;
  }

  // With nothing more to send, this does not wait for the session's lock,
  // which the thread that sent the message is likely to hold still.
  void Sent() override {
    if (flow_.exchange(Flow::kIdle) != Flow::kSendingWithMore) return;
    live_->Dispatch([live = live_.get(), id = id_] {
      if (!live->streams_.contains(id)) return;
      live->SendOrEnd(id, Now());
      if (!live->streams_.contains(id)) live->Settle(Now()).IgnoreError();
    });
  }

  void Leave(bool lost) override {
    if (left_.exchange(true)) return;
    live_->Dispatch([live = live_.get(), id = id_, lost] {
      if (!live->streams_.contains(id)) return;
      live->Detach(id, lost, absl::OkStatus());
      live->Settle(Now()).IgnoreError();
    });
  }

 private:
  enum class Flow { kIdle, kSending, kSendingWithMore };

  const std::shared_ptr<LiveSession> live_;
  const MemberId id_;
  std::atomic<Flow> flow_ = Flow::kIdle;
  std::atomic<bool> left_ = false;
};

LiveSession::LiveSession(const Environment& environment,
                         std::function<void()> on_close)
    : environment_(environment),
      strand_(std::make_shared<Strand>(environment.pool)),
      on_close_(std::move(on_close)) {}

void LiveSession::Dispatch(Task event) {
  std::shared_ptr<LiveSession> self = shared_from_this();
  if (runs_inline_) {
    if (const InlinePermit permit;
        permit.granted() || environment_.inline_steps) {
      const std::lock_guard lock(mutex_);
      return event();
    }
  }
  strand_->Post([self = std::move(self), event = std::move(event)] {
    const std::lock_guard lock(self->mutex_);
    event();
  });
}

void LiveSession::Tick() {
  if (runs_inline_) {
    if (const std::unique_lock lock(mutex_, std::try_to_lock); lock) OnTick();
  } else if (is_open_ && !tick_pending_.exchange(true)) {
    strand_->Post([self = shared_from_this()] {
      const std::lock_guard lock(self->mutex_);
      self->tick_pending_ = false;
      self->OnTick();
    });
  }
}

void LiveSession::OnTick() {
  if (session_ == nullptr) return;
  if (!environment_.store.Holds(*claim_)) {
    LogAt(Severity::kWarning, "lost the ownership of session \"", claim_->id,
          "\"");
    Close(absl::UnavailableError("this server no longer owns the session"));
    return;
  }
  const absl::Time now = Now();
  session_->Tick(now);
  Settle(now).IgnoreError();
}

void LiveSession::EvictIfIdle() {
  if (!is_open_ || has_streams_) return;
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (lock && streams_.empty()) Unload(absl::OkStatus());
}

void LiveSession::Receive(MemberId id, const v1::OptimizeRequest& request) {
  if (!streams_.contains(id)) return;
  const absl::Time now = Now();
  const absl::Status status = session_->Receive(id, request, now);
  if (!status.ok()) {
    LogAt(Severity::kInfo, "session \"", claim_->id,
          "\" refused a worker's message: ", status.message());
    Detach(id, /*lost=*/false, status);
  } else {
    const absl::Duration spent = Now() - now;
    session_->Spent(spent);
    if (request.has_results()) {
      environment_.metrics.step_seconds.Observe(absl::ToDoubleSeconds(spent));
    }
  }
  Settle(now).IgnoreError();
}

void LiveSession::Detach(MemberId id, bool lost, const absl::Status& status) {
  const absl::Time now = Now();
  session_->Leave(id, lost, now);
  streams_.extract(id).mapped().peer->Close(status);
  stay_until_ = now + kLinger;
  CountWorkers();
}

absl::Status LiveSession::Settle(absl::Time now) {
  VOLERY_RETURN_IF_ERROR(Commit(session_->TakeChange(now)));
  for (auto next = streams_.begin(); next != streams_.end();) {
    SendOrEnd((next++)->first, now);
  }
  if (session_->HasNewsForAsker()) environment_.askers.Wake(claim_->id);
  if (session_->ended() && !std::exchange(end_logged_, true)) {
    const v1::Session ended = session_->Describe();
    LogAt(Severity::kInfo, "session \"", claim_->id,
          "\" ended: ", ended.error(), ended.result().message());
  }
  if (!in_use_ && streams_.empty() &&
      (session_->ended() || (now >= stay_until_ && !session_->has_loans()))) {
    Unload(absl::OkStatus());
  }
  return absl::OkStatus();
}

absl::Status LiveSession::Commit(std::optional<Change> change) {
  if (!change) return absl::OkStatus();
  Metrics& metrics = environment_.metrics;
  const absl::Time start = Now();
  absl::Status status = environment_.store.Commit(*claim_, *std::move(change));
  metrics.commit_seconds.Observe(absl::ToDoubleSeconds(Now() - start));
  if (status.ok()) {
    const Session::Counts counts = session_->TakeCounts();
    metrics.evaluations.Increment(counts.evaluations);
    metrics.failed_evaluations.Increment(counts.failures);
    metrics.reassignments.Increment(counts.reassignments);
    return status;
  }
  metrics.commit_errors.Increment();
  const std::string message = absl::StrCat(
      "session \"", claim_->id, "\" could not be stored: ", status.message());
  WriteLog(Severity::kError, message);
  const absl::Status retry = absl::UnavailableError(message);
  Close(absl::IsDataLoss(status) ? status : retry);
  return absl::IsAborted(status) ? retry : absl::Status(status.code(), message);
}

void LiveSession::SendOrEnd(MemberId id, absl::Time now) {
  Stream& stream = streams_.at(id);
  if (!stream.link->ReadyOrRemind()) return;
  if (session_->Next(id, now, response_)) {
    stream.link->NoteSending(session_->MayHaveMore(id));
    stream.peer->Send(response_);
  } else if (const std::optional<absl::Status> end = session_->Farewell(id)) {
    Detach(id, /*lost=*/false, *end);
  }
}

void LiveSession::CountWorkers() {
  const int workers = session_ == nullptr ? 0 : session_->worker_count();
  environment_.metrics.workers.Increment(workers - counted_workers_);
  counted_workers_ = workers;
  has_streams_ = !streams_.empty();
}

void LiveSession::CloseStreams(const absl::Status& status) {
  for (const auto& [id, stream] : std::exchange(streams_, {})) {
    stream.peer->Close(status);
  }
}

void LiveSession::Unload(const absl::Status& to_streams) {
  if (session_ != nullptr) {
    Commit(session_->TakeLastChange(Now())).IgnoreError();
  }
  Close(to_streams);
}

void LiveSession::Close(const absl::Status& to_streams) {
  if (on_close_ == nullptr) return;
  CloseStreams(to_streams);
  session_.reset();
  CountWorkers();
  if (claim_) environment_.store.Release(*claim_);
  std::exchange(on_close_, nullptr)();
}

LiveSession::Locked::Locked(std::shared_ptr<LiveSession> live)
    : live_(std::move(live)), lock_(live_->mutex_) {
  live_->in_use_ = true;
}

LiveSession::Locked::Locked(std::shared_ptr<LiveSession> live,
                            std::unique_lock<std::timed_mutex> lock)
    : live_(std::move(live)), lock_(std::move(lock)) {
  live_->in_use_ = true;
}

std::optional<LiveSession::Locked> LiveSession::Locked::UnlessStalled(
    std::shared_ptr<LiveSession> live) {
  constexpr std::chrono::milliseconds kPatience(20);
  std::unique_lock lock(live->mutex_, std::defer_lock);
  // ThreadSanitizer sees only the waits on the system's clock.
  while (!lock.try_lock_until(std::chrono::system_clock::now() + kPatience)) {
    if (live->environment_.store.Stalled()) return std::nullopt;
  }
  return Locked(std::move(live), std::move(lock));
}

LiveSession::Locked::~Locked() {
  if (!lock_) return;
  live_->in_use_ = false;
  if (session() == nullptr) {
    Close(absl::OkStatus());
  } else {
    session()->Spent(Now() - since_);
    Settle().IgnoreError();
  }
}

void LiveSession::Locked::Open(Claim claim, std::unique_ptr<Session> session) {
  live_->runs_inline_ = live_->environment_.inline_steps ||
                        (!live_->environment_.store.shared() &&
                         session->step_cost() <= kMaxInlineStepCost);
  live_->end_logged_ = session->ended();
  live_->claim_ = std::move(claim);
  live_->session_ = std::move(session);
  live_->is_open_ = true;
}

void LiveSession::Locked::Reopen(std::unique_ptr<Session> session) {
  live_->CloseStreams(absl::UnavailableError("the session has been reopened"));
  // Events of the old streams may still come, and must find no new ones.
  session->ContinueMemberIds(*live_->session_);
  Open(*live_->claim_, std::move(session));
  live_->CountWorkers();
}

void LiveSession::Locked::Linger() { live_->stay_until_ = Now() + kLinger; }

absl::Status LiveSession::Locked::Attach(const v1::Start& start, Role role,
                                         std::shared_ptr<Peer> peer) {
  VOLERY_ASSIGN_OR_RETURN(const MemberId id,
                          session()->Join(start, role, Now()));
  auto link = std::make_shared<MemberLink>(live_, id);
  peer->Connect(link);
  live_->streams_.emplace(id, Stream{std::move(peer), std::move(link)});
  live_->CountWorkers();
  return absl::OkStatus();
}

absl::Status LiveSession::Locked::Settle() { return live_->Settle(Now()); }

absl::Status LiveSession::Locked::Flush() {
  return live_->Commit(session()->TakeFullChange(Now()));
}

}  // namespace volery::server
