#include "client/cpp/evaluation_pool.h"

#include <algorithm>
#include <utility>

namespace volery::internal {

EvaluationPool::EvaluationPool(RowFcn fcn, int threads, std::stop_source stop,
                               std::function<void()> notify)
    : fcn_(std::move(fcn)),
      max_threads_(threads),
      stop_(std::move(stop)),
      notify_(std::move(notify)) {}

void EvaluationPool::Add(const Rows& rows) {
  const std::lock_guard lock(mutex_);
  queue_.push_back(rows);
  unfinished_ += rows.count;
  while (threads_.size() < std::min(max_threads_, unfinished_)) {
    threads_.emplace_back(&EvaluationPool::Serve, this);
  }
  if (rows.count == 1) {
    has_work_.notify_one();
  } else {
    has_work_.notify_all();
  }
}

void EvaluationPool::Collect(Backlog& backlog) {
  const std::lock_guard lock(mutex_);
  for (const auto& [row, outcome, seconds] : finished_) {
    backlog.Add(row, outcome, seconds);
  }
  finished_.clear();
}

void EvaluationPool::Join() {
  stop_.request_stop();
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
}

absl::Status EvaluationPool::Error() const {
  if (exception_) std::rethrow_exception(exception_);
  return error_;
}

void EvaluationPool::Serve() {
  std::unique_lock lock(mutex_);
  while (has_work_.wait(lock, stop_.get_token(), [this] {
    return !queue_.empty();
  }) && !stop_.stop_requested()) {
    Rows& rows = queue_.front();
    if (rows.held->dropped) {
      unfinished_ -= rows.count;
      queue_.pop_front();
      continue;
    }
    Rows row = {.held = rows.held, .first = rows.first++};
    if (--rows.count == 0) queue_.pop_front();
    Evaluate(std::move(row), lock);
  }
}

void EvaluationPool::Evaluate(Rows row, std::unique_lock<std::mutex>& lock) {
  lock.unlock();
  const auto began = std::chrono::steady_clock::now();
  absl::StatusOr<Outcome> outcome;
  std::exception_ptr exception;
  try {
    outcome = fcn_(row);
  } catch (...) {
    exception = std::current_exception();
  }
  const std::optional<double> seconds =
      SecondsIfSlow(std::chrono::steady_clock::now() - began);
  // An error that follows the stop is only the objective giving up.
  const bool first_error = !outcome.ok() && stop_.request_stop();

  lock.lock();
  --unfinished_;
  if (outcome.ok()) {
    finished_.push_back({std::move(row), *std::move(outcome), seconds});
  } else if (first_error) {
    error_ = outcome.status();
    exception_ = exception;
  }
  if (seconds || first_error || queue_.empty()) notify_();
}

}  // namespace volery::internal
