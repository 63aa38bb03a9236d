#include "client/cpp/link.h"

#include <grpcpp/alarm.h>
#include <grpcpp/channel.h>

#include <algorithm>
#include <atomic>
#include <deque>
#include <utility>

#include "client/cpp/masked_error.h"
#include "client/cpp/polling.h"
#include "client/cpp/results.h"
#include "client/cpp/setup.h"
#include "client/cpp/swarm_joiner.h"
#include "volery/v1/service.grpc.pb.h"

namespace volery::internal {
namespace {

constexpr std::chrono::seconds kLeaveTimeout(3);
constexpr int kMostCutsInLeaving = 2;
constexpr double kLongestHeartbeatInterval = 60;
// A backlog larger than this goes in parcels first, each a short stream of its
// own, because proxies limit what one call may send. Refusals shrink them.
constexpr size_t kLargestParcel = 2 * kRequestBytes;
constexpr size_t kSmallestParcel = kLargestParcel / 64;

enum class Event : intptr_t { kWritten = 1, kRead, kFinished, kWoken };

void* Tag(Event event) { return reinterpret_cast<void*>(event); }

gpr_timespec DeadlineIn(Clock::duration timeout) {
  if (timeout <= Clock::duration::zero()) {
    return gpr_inf_past(GPR_CLOCK_MONOTONIC);
  }
  const std::chrono::nanoseconds nanoseconds = timeout;
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                      gpr_time_from_nanos(nanoseconds.count(), GPR_TIMESPAN));
}

// One attempt. gRPC allows one read and one write in flight.
struct Stream {
  grpc::ClientContext context;
  std::unique_ptr<
      grpc::ClientAsyncReaderWriter<v1::OptimizeRequest, v1::OptimizeResponse>>
      call;
  v1::OptimizeResponse incoming;
  grpc::Status status;
  SwarmJoiner joiner;
  size_t claimed_bytes = 0;  // The size of its Start, if that has held points.
  bool is_parcel = false;
  bool writing = false;
  bool reading = false;
  bool can_write = true;
  bool can_read = true;
  bool finishing = false;
  bool answered = false;
  bool halt_sent = false;
};

}  // namespace

class Link::Impl {
 public:
  Impl(Connection& connection, v1::Start start)
      : connection_(connection), stub_(connection.channel()) {
    *start_.mutable_start() = std::move(start);
  }

  void Poll(Clock::duration timeout) {
    Clock::time_point now = Clock::now();
    const Clock::time_point deadline = now + timeout;
    has_news_ = false;
    // Giving up would throw away the evaluations under way.
    retry_.SetPatient(backlog_.has_unanswered() && !halting_);
    while (!ended_) {
      if (!stream_ && now >= reopen_at_) Open();
      if (stream_) Pump(now);
      const std::optional<Event> event = HandleEvent(deadline - now);
      if (!event || event == Event::kWoken || has_news_) break;
      now = Clock::now();
    }
  }

  void Wake() {
    if (waking_.exchange(true)) return;
    alarm_.Set(&queue_, gpr_inf_past(GPR_CLOCK_MONOTONIC), Tag(Event::kWoken));
  }

  // Closing the sending side tells the server that this worker left of its own
  // accord; a cancelled stream would count against its points.
  void Leave() {
    leaving_ = true;
    const Clock::time_point deadline = Clock::now() + kLeaveTimeout;
    while (stream_ || MayStillDeliver(deadline)) {
      if (!stream_) Open();
      const Clock::time_point now = Clock::now();
      if (now > deadline || !connection_.IsReady()) {
        stream_->context.TryCancel();
      }
      Pump(now);
      HandleEvent(std::chrono::milliseconds(100));
    }
    queue_.Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) {
    }
  }

 private:
  friend class Link;

  bool MayStillDeliver(Clock::time_point deadline) const {
    return !ended_ && backlog_.has_results() && connection_.IsReady() &&
           Clock::now() < deadline;
  }

  void Open() {
    stream_ = std::make_unique<Stream>();
    connection_.Authorize(stream_->context);
    // The headers travel with the first message, so StartCall has no event.
    stream_->context.set_initial_metadata_corked(true);
    stream_->call = stub_.PrepareAsyncOptimize(&stream_->context, &queue_);
    stream_->call->StartCall(nullptr);
    stream_->is_parcel = backlog_.has_results() &&
                         (leaving_ || backlog_.bytes() > parcel_bytes_);
    v1::OptimizeRequest request = start_;
    v1::Start& start = *request.mutable_start();
    if (stream_->is_parcel) {
      start.set_batch_size(1);
      start.set_include_swarm(false);
      backlog_.RestartWithParcel(parcel_bytes_, start);
    } else {
      backlog_.Restart(start);
    }
    stream_->claimed_bytes = start.held().empty() ? 0 : start.ByteSizeLong();
    Write(request, Clock::now());
  }

  // Starts whichever operations the stream is free for.
  void Pump(Clock::time_point now) {
    Stream& stream = *stream_;
    if (!stream.can_read) {
      if (!stream.writing && !std::exchange(stream.finishing, true)) {
        stream.call->Finish(&stream.status, Tag(Event::kFinished));
      }
      return;
    }
    if (stream.can_write && !stream.writing) WriteNext(now);
    if (!std::exchange(stream.reading, true)) {
      stream.call->Read(&stream.incoming, Tag(Event::kRead));
    }
    if (!stream.answered && retry_.Expired() && !connection_.IsReady()) {
      stream.context.TryCancel();
    }
  }

  void WriteNext(Clock::time_point now) {
    // A point's reports go before its result.
    if (const std::optional<v1::OptimizeRequest> report =
            reports_.TakeUnsent(backlog_)) {
      Write(*report, now);
    } else if (const v1::OptimizeRequest* results = backlog_.TakeUnsent()) {
      Write(*results, now);
    } else if (halting_ && !stream_->is_parcel &&
               !std::exchange(stream_->halt_sent, true)) {
      v1::OptimizeRequest request;
      request.mutable_halt();
      Write(request, now);
    } else if (leaving_ || stream_->is_parcel) {
      stream_->writing = true;
      stream_->can_write = false;
      stream_->call->WritesDone(Tag(Event::kWritten));
    } else if (stream_->answered && now - last_write_ >= heartbeat_interval_) {
      v1::OptimizeRequest request;
      request.mutable_heartbeat();
      Write(request, now);
    }
  }

  void Write(const v1::OptimizeRequest& request, Clock::time_point now) {
    stream_->writing = true;
    stream_->call->Write(request, Tag(Event::kWritten));
    last_write_ = now;
  }

  bool AwaitEvent(Clock::duration timeout, void*& tag, bool& ok) {
    const auto next = [&](Clock::duration limit) {
      return queue_.AsyncNext(&tag, &ok, DeadlineIn(limit)) ==
             grpc::CompletionQueue::GOT_EVENT;
    };
    if (timeout <= Polling::kTime || !polling_.ShouldPoll())
      return next(timeout);
    const Clock::time_point end = Clock::now() + Polling::kTime;
    bool happened = false;
    while (!happened && Clock::now() < end) happened = next({});
    polling_.Note(Clock::now() < end);
    return happened || next(timeout);
  }

  std::optional<Event> HandleEvent(Clock::duration timeout) {
    void* tag = nullptr;
    bool ok = false;
    if (!AwaitEvent(timeout, tag, ok)) return std::nullopt;
    const auto event = static_cast<Event>(reinterpret_cast<intptr_t>(tag));
    switch (event) {
      case Event::kWritten:
        stream_->writing = false;
        stream_->can_write &= ok;
        break;
      case Event::kRead:
        stream_->reading = false;
        stream_->can_read = ok;
        if (ok && !leaving_) OnResponse(stream_->incoming);
        break;
      case Event::kFinished:
        OnFinished();
        break;
      case Event::kWoken:
        waking_ = false;
        break;
    }
    return event;
  }

  void OnResponse(v1::OptimizeResponse& response) {
    const bool first = !std::exchange(stream_->answered, true);
    if (first) retry_.OnAnswer();
    if (stream_->is_parcel) return;
    if (first) OnAttached(response);
    if (response.acknowledged() > 0) retry_.OnProgress();
    backlog_.Acknowledge(response.acknowledged());
    for (const v1::Verdict& verdict : response.verdicts()) {
      reports_.OnVerdict(verdict);
      has_news_ = true;
    }
    reports_.Prune();
    if (response.has_optim_values() &&
        !(stream_->joiner.Join(*response.mutable_optim_values()) &&
          IsNew(response.optim_values()))) {
      response.clear_optim_values();
    }
    Rows rows;
    if (!response.batch().ids().empty()) {
      rows = backlog_.Hold(std::move(*response.mutable_batch()));
    }
    ended_ = response.has_result();
    if (rows.held || response.has_session() || response.has_optim_values() ||
        ended_) {
      news_.push_back({std::move(response), std::move(rows)});
    }
    has_news_ |= !news_.empty();
    if (ended_) reports_.Restart();
  }

  void OnAttached(v1::OptimizeResponse& response) {
    heartbeat_interval_ = std::chrono::duration<double>(
        std::clamp(response.lease() / 3, 0.01, kLongestHeartbeatInterval));
    backlog_.set_value_count(ValueCount(response.session().problem()));
    if (response.session().options().early_stopping()) {
      reports_.ExpectVerdicts();
    }
    if (std::exchange(attached_, true)) {
      RecoverProgress(response.session().optim_values());
      response.clear_session();
      return;
    }
    if (response.session().has_optim_values()) {
      last_iteration_ = response.session().optim_values().iteration();
    }
    // From here on a lost session must be an error, not a fresh start.
    AttachOnly(response.session().id(), *start_.mutable_start());
  }

  // An iteration may have ended while there was no stream. The session has its
  // progress, though not its swarm.
  void RecoverProgress(const v1::OptimValues& latest) {
    const bool is_iteration = latest.state() == v1::OptimValues::STATE_INIT ||
                              latest.state() == v1::OptimValues::STATE_ITER;
    if (!is_iteration || !IsNew(latest)) return;
    *news_.emplace_back().response.mutable_optim_values() = latest;
  }

  // A new stream may begin with progress that the old one has delivered.
  bool IsNew(const v1::OptimValues& values) {
    if (values.state() == v1::OptimValues::STATE_HYBRID) return true;
    if (values.state() == v1::OptimValues::STATE_DONE) {
      return !std::exchange(done_seen_, true);
    }
    if (values.iteration() <= last_iteration_) return false;
    last_iteration_ = values.iteration();
    return true;
  }

  void OnFinished() {
    const std::unique_ptr<Stream> stream = std::move(stream_);
    const grpc::Status& status = stream->status;
    reports_.Restart();
    if (status.ok() && (leaving_ || stream->is_parcel)) {
      backlog_.AcknowledgeAll();
      retry_.OnProgress();
    } else if (leaving_) {
      ended_ |= !IsCut(status) || ++cuts_in_leaving_ > kMostCutsInLeaving;
    } else if (status.ok()) {
      End(absl::InternalError("the server ended the stream with no result"));
    } else {
      OnFailure(*stream);
    }
  }

  void OnFailure(const Stream& stream) {
    const bool claimed = !stream.answered && stream.claimed_bytes > 0;
    if (claimed && stream.status.error_code() == grpc::RESOURCE_EXHAUSTED) {
      if (!ShrinkParcels()) DropHeld(stream.status);
      return;
    }
    const grpc::Status cause =
        Unmask(connection_, stream.status, *start_.mutable_start());
    if (absl::Status status = retry_.OnFailure(cause); !status.ok()) {
      End(std::move(status));
    } else if (claimed && retry_.refusals() >= 2 && !ShrinkParcels() &&
               stream.claimed_bytes > kLargestParcel) {
      DropHeld(stream.status);
    }
    reopen_at_ = Clock::now() + retry_.NextDelay();
  }

  // Returns false if that cannot make the next Start smaller.
  bool ShrinkParcels() {
    if (!backlog_.has_results() || parcel_bytes_ <= kSmallestParcel)
      return false;
    parcel_bytes_ /= 8;
    return true;
  }

  void DropHeld(const grpc::Status& refusal) {
    connection_.Warn("the server refused the points that this worker held (" +
                     refusal.error_message() + "); attaching without them");
    backlog_.DropAll();
  }

  void End(absl::Status status) {
    status_ = std::move(status);
    ended_ = true;
  }

  Connection& connection_;
  v1::VoleryService::Stub stub_;
  grpc::CompletionQueue queue_;
  Polling polling_;
  grpc::Alarm alarm_;
  std::atomic<bool> waking_ = false;

  v1::OptimizeRequest start_;
  std::unique_ptr<Stream> stream_;
  Retry retry_{connection_};
  Clock::time_point reopen_at_;
  Clock::time_point last_write_;
  std::chrono::duration<double> heartbeat_interval_{};

  size_t parcel_bytes_ = kLargestParcel;
  int cuts_in_leaving_ = 0;

  Backlog backlog_;
  ReportQueue reports_;
  std::deque<News> news_;
  bool has_news_ = false;  // Whether this Poll has something to return for.
  int64_t last_iteration_ = -1;
  bool done_seen_ = false;
  bool attached_ = false;
  bool halting_ = false;
  bool leaving_ = false;
  bool ended_ = false;
  absl::Status status_;
};

Link::Link(Connection& connection, v1::Start start)
    : impl_(std::make_unique<Impl>(connection, std::move(start))) {}

Link::~Link() { impl_->Leave(); }

Backlog& Link::backlog() { return impl_->backlog_; }
ReportQueue& Link::reports() { return impl_->reports_; }
void Link::Halt() { impl_->halting_ = true; }
void Link::Poll(Clock::duration timeout) { impl_->Poll(timeout); }
void Link::Wake() { impl_->Wake(); }
bool Link::ended() const { return impl_->ended_; }
const absl::Status& Link::status() const { return impl_->status_; }

std::optional<News> Link::TakeNews() {
  if (impl_->news_.empty()) return std::nullopt;
  std::optional<News> news = std::move(impl_->news_.front());
  impl_->news_.pop_front();
  return news;
}

}  // namespace volery::internal
