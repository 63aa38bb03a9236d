#include "client/cpp/worker.h"

#include <condition_variable>
#include <deque>
#include <limits>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

#include "client/cpp/evaluation_pool.h"
#include "client/cpp/link.h"
#include "client/cpp/objective_access.h"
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
      : objective_(objective),
        settings_(settings),
        link_(connection, std::move(start)) {
    if (objective_.point_fcn && settings.threads > 1) {
      pool_.emplace(objective_.point_fcn, settings.threads, stop_,
                    [this] { link_.Wake(); });
    }
    keeper_ = std::jthread([this](const std::stop_token& stop) { Keep(stop); });
  }

  // Also runs when the user's code throws, so that no value is lost.
  ~Worker() {
    if (pool_) pool_->Join();
    keeper_.request_stop();
    keeper_.join();
    if (pool_) pool_->Collect(link_.ledger());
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
    if (pool_) pool_->Collect(link_.ledger());
    link_.Poll(timeout);
    last_poll_ = Clock::now();
  }

  void Handle(News& news) {
    const v1::OptimizeResponse& response = news.response;
    if (response.has_session() && settings_.on_session) {
      settings_.on_session(response.session());
    }
    if (response.has_optim_values()) Report(response.optim_values());
    if (!news.rows.held || stop_.stop_requested()) return;
    if (pool_) {
      pool_->Add(news.rows);
    } else {
      waiting_.push_back(std::move(news.rows));
    }
  }

  void Report(const v1::OptimValues& values) {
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
    results.mutable_values()->Resize(rows.count,
                                     std::numeric_limits<double>::quiet_NaN());
    objective_.batch_fcn(std::span(batch.points().data(), batch.points_size()),
                         results);
    const std::lock_guard lock(mutex_);
    link_.ledger().Add(std::move(rows), std::move(results));
  }

  absl::Status EvaluatePoints(Rows& rows) {
    const Clock::time_point due = Clock::now() + kSlowEvaluation;
    EvaluationContext context = {.stop_token = stop_.get_token()};
    do {
      context.id = rows.held->batch.ids(rows.first);
      const absl::StatusOr<Outcome> outcome =
          objective_.point_fcn(rows.held->point(rows.first), context);
      if (!outcome.ok()) return outcome.status();
      const std::lock_guard lock(mutex_);
      link_.ledger().Add(rows, *outcome);
      ++rows.first;
    } while (--rows.count > 0 && !stop_.stop_requested() && Clock::now() < due);
    return absl::OkStatus();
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

  const ObjectiveAccess objective_;
  const RunSettings& settings_;
  // Requested once no more values are wanted, for whatever reason.
  std::stop_source stop_;
  std::deque<Rows> waiting_;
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

absl::StatusOr<v1::Result> RunWorker(Connection& connection, v1::Start start,
                                     const Objective& objective,
                                     const RunSettings& settings) {
  return Worker(connection, std::move(start), objective, settings).Run();
}

}  // namespace volery::internal
