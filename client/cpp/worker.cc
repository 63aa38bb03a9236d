#include "client/cpp/worker.h"

#include <unistd.h>

#include <array>
#include <cmath>
#include <condition_variable>
#include <deque>
#include <future>
#include <limits>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cpp/compatibility.h"
#include "client/cpp/evaluation_pool.h"
#include "client/cpp/link.h"
#include "client/cpp/objective_access.h"
#include "client/cpp/results.h"
#include "client/cpp/utf8.h"
#include "common/status_macros.h"

namespace volery::internal {
namespace {

// The longest that a result, a heartbeat or a cancellation waits.
constexpr std::chrono::milliseconds kTick(50);

// The calling thread drives the link and, unless there is a pool, evaluates
// too, so a quick iteration involves no other thread. While that thread is away
// in the user's code, a keeper thread drives the link in its place.
class Worker {
 public:
  Worker(Connection& connection, v1::Start start, const Objective& objective,
         const RunSettings& settings)
      : connection_(connection),
        objective_(objective),
        settings_(settings),
        link_(connection, std::move(start)) {
    if (objective_.point_fcn && settings.threads > 1) {
      pool_.emplace(
          [this](const Rows& row) { return Evaluate(row, ContextFor(row)); },
          settings.threads, stop_, [this] { link_.Wake(); });
    }
    keeper_ = std::jthread([this](const std::stop_token& stop) { Keep(stop); });
  }

  // Also runs when the user's code throws, so that no value is lost.
  ~Worker() {
    if (pool_) pool_->Join();
    keeper_.request_stop();
    keeper_.join();
    if (pool_) pool_->Collect(link_.backlog());
  }

  absl::StatusOr<v1::Result> Run() {
    const std::stop_callback on_cancel(settings_.stop_token,
                                       [this] { stop_.request_stop(); });
    while (!settings_.stop_token.stop_requested()) {
      VOLERY_ASSIGN_OR_RETURN(std::optional<News> news, Exchange());
      if (news) {
        Handle(*news);
        if (news->response.has_result()) return news->response.result();
      } else if (!stop_.stop_requested()) {
        VOLERY_RETURN_IF_ERROR(EvaluateWaiting());
      } else if (pool_) {
        pool_->Join();
        VOLERY_RETURN_IF_ERROR(pool_->Error());
      }
    }
    return absl::CancelledError("the run was cancelled");
  }

 private:
  // Sends what is finished. Waits for news only if there is nothing to do.
  absl::StatusOr<std::optional<News>> Exchange() {
    const std::lock_guard lock(mutex_);
    if (std::optional<News> news = link_.TakeNews()) return news;
    VOLERY_RETURN_IF_ERROR(link_.status());
    if (waiting_.empty() || stop_.stop_requested()) {
      Poll(kTick);
    } else if (Clock::now() - last_poll_ >= kSlowEvaluation) {
      Poll(Clock::duration::zero());
    }
    return link_.TakeNews();
  }

  void Poll(Clock::duration timeout) {
    if (pool_) pool_->Collect(link_.backlog());
    link_.Poll(timeout);
    last_poll_ = Clock::now();
  }

  void Handle(News& news) {
    const v1::OptimizeResponse& response = news.response;
    if (response.has_session()) {
      value_count_ = ValueCount(response.session().problem());
      if (settings_.on_session) settings_.on_session(response.session());
    }
    if (response.has_optim_values()) OnProgress(response.optim_values());
    if (!news.rows.held || stop_.stop_requested()) return;
    if (pool_) {
      pool_->Add(news.rows);
    } else {
      waiting_.push_back(std::move(news.rows));
    }
  }

  void OnProgress(const v1::OptimValues& values) {
    if (settings_.on_progress) settings_.on_progress(values);
    if (!settings_.output_fcn ||
        values.state() == v1::OptimValues::STATE_HYBRID ||
        (halted_ && values.state() != v1::OptimValues::STATE_DONE)) {
      return;
    }
    if (!std::exchange(begun_, true) &&
        values.state() != v1::OptimValues::STATE_INIT) {
      // This worker joined a run under way.
      v1::OptimValues first = values;
      first.set_state(v1::OptimValues::STATE_INIT);
      Output(first);
    }
    Output(values);
  }

  void Output(const v1::OptimValues& values) {
    if (!settings_.output_fcn(values)) return;
    halted_ = true;
    stop_.request_stop();
    const std::lock_guard lock(mutex_);
    link_.Halt();
  }

  // Evaluates on this thread until it is time to talk to the server again.
  absl::Status EvaluateWaiting() {
    if (waiting_.empty()) return absl::OkStatus();
    Rows& rows = waiting_.front();
    if (rows.held->dropped) {
      waiting_.pop_front();
      return absl::OkStatus();
    }
    if (objective_.batch_fcn) {
      EvaluateBatch(std::move(rows));
    } else {
      absl::Status status = EvaluatePoints(rows);
      // An error that follows the stop is only the objective giving up.
      if (!status.ok() && !stop_.stop_requested()) return status;
      if (rows.count > 0) return absl::OkStatus();
    }
    waiting_.pop_front();
    return absl::OkStatus();
  }

  void EvaluateBatch(Rows rows) {
    const v1::Batch& batch = rows.held->batch;
    v1::Results results;
    *results.mutable_ids() = batch.ids();
    results.mutable_values()->Resize(rows.count * value_count_,
                                     std::numeric_limits<double>::quiet_NaN());
    objective_.batch_fcn(std::span(batch.points().data(), batch.points_size()),
                         results);
    if (!results.details().empty() || !results.stopped().empty())
      WarnIfNotKept();
    const std::lock_guard lock(mutex_);
    link_.backlog().Add(std::move(rows), std::move(results));
  }

  absl::Status EvaluatePoints(Rows& rows) {
    Clock::time_point now = Clock::now();
    const Clock::time_point due = now + kSlowEvaluation;
    EvaluationContext context = ContextFor(rows);
    do {
      context.id = rows.id();
      const absl::StatusOr<Outcome> outcome = Evaluate(rows, context);
      if (!outcome.ok()) return outcome.status();
      const Clock::time_point began = std::exchange(now, Clock::now());
      const std::lock_guard lock(mutex_);
      link_.backlog().Add(rows, *outcome, SecondsIfSlow(now - began));
      ++rows.first;
    } while (--rows.count > 0 && !stop_.stop_requested() && now < due);
    return absl::OkStatus();
  }

  // Its reports go to whichever row is first when they are made.
  EvaluationContext ContextFor(const Rows& rows) {
    return {.id = rows.id(),
            .stop_token = stop_.get_token(),
            .report = [this, &rows](double value, double step) {
              return Report(rows, value, step);
            }};
  }

  absl::StatusOr<Outcome> Evaluate(const Rows& row,
                                   const EvaluationContext& context) {
    absl::StatusOr<Outcome> outcome =
        objective_.point_fcn(row.point(), context);
    if (!outcome.ok()) return outcome;
    if (!outcome->attributes.empty() || outcome->stopped) WarnIfNotKept();
    if (value_count_ > 1 || !outcome->fvals.empty()) {
      VOLERY_RETURN_IF_ERROR(CheckValueCount(*outcome, value_count_));
    }
    return outcome;
  }

  // Returns whether to stop the point.
  bool Report(const Rows& row, double value, double step) {
    if (WarnIfNotKept()) return false;
    if (!std::isfinite(step) || step < 0) {
      // The server would end the stream, and the evaluation would be lost.
      WarnOnce(absl::StrCat("a report is left out: its step is ", step,
                            ", but must be finite and at least 0"));
      return false;
    }
    std::future<bool> verdict = link_.reports().Add(row, value, step);
    if (pool_) link_.Wake();
    const std::chrono::milliseconds patience = pool_ ? kTick : 0 * kTick;
    while (verdict.wait_for(patience) != std::future_status::ready) {
      if (stop_.stop_requested()) return false;
      if (pool_) continue;
      const std::lock_guard lock(mutex_);
      // The keeper may have brought it meanwhile.
      if (verdict.wait_for(patience) != std::future_status::ready) Poll(kTick);
    }
    return verdict.get();
  }

  // Returns whether the server is too old for reports and attributes.
  bool WarnIfNotKept() {
    if (connection_.has_told_version()) return false;
    WarnOnce(
        std::string(FirstReleaseLacks("reports and attributes").message()));
    return true;
  }

  void WarnOnce(const std::string& message) {
    std::call_once(warned_, [&] { connection_.Warn(message); });
  }

  void Keep(const std::stop_token& stop) {
    std::mutex sleep_mutex;
    std::unique_lock sleep_lock(sleep_mutex);
    std::condition_variable_any sleep;
    while (!sleep.wait_for(sleep_lock, stop, kTick,
                           [&] { return stop.stop_requested(); })) {
      std::unique_lock lock(mutex_, std::try_to_lock);
      if (!lock || Clock::now() - last_poll_ < kTick / 2) continue;
      Poll(Clock::duration::zero());
      const bool ended = link_.ended();
      lock.unlock();
      if (ended) stop_.request_stop();
    }
  }

  Connection& connection_;
  const ObjectiveAccess objective_;
  const RunSettings& settings_;
  // Requested once no more values are wanted, for whatever reason.
  std::stop_source stop_;
  std::deque<Rows> waiting_;
  int value_count_ = 1;  // Set before any evaluation.
  std::once_flag warned_;
  // Whether the output function has been called, and has returned true.
  bool begun_ = false;
  bool halted_ = false;

  std::mutex mutex_;  // Guards the next two. Never held in the user's code.
  Link link_;
  Clock::time_point last_poll_ = Clock::now();

  std::optional<EvaluationPool> pool_;
  std::jthread keeper_;
};

}  // namespace

std::string WorkerName(const std::string& name) {
  if (!name.empty()) return ToValidUtf8(name);
  std::array<char, 256> host = {};
  gethostname(host.data(), host.size() - 1);
  return ToValidUtf8(absl::StrCat(host.data(), ":", getpid()));
}

absl::StatusOr<v1::Result> RunWorker(Connection& connection, v1::Start start,
                                     const Objective& objective,
                                     const RunSettings& settings) {
  return Worker(connection, std::move(start), objective, settings).Run();
}

}  // namespace volery::internal
