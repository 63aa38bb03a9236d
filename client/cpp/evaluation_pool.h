// Threads that evaluate a per-point objective.

#ifndef VOLERY_CLIENT_CPP_EVALUATION_POOL_H_
#define VOLERY_CLIENT_CPP_EVALUATION_POOL_H_

#include <chrono>
#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <optional>
#include <stop_token>
#include <thread>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/backlog.h"
#include "volery/objective.h"

namespace volery::internal {

// A result that took this long is worth a message of its own.
inline constexpr std::chrono::milliseconds kSlowEvaluation(1);

// The seconds of a slow evaluation. Those of a quick one are not worth sending.
inline std::optional<double> SecondsIfSlow(std::chrono::nanoseconds time) {
  if (time < kSlowEvaluation) return std::nullopt;
  return std::chrono::duration<double>(time).count();
}

// Thread-safe. Threads start as points need them.
class EvaluationPool {
 public:
  using RowFcn = std::function<absl::StatusOr<Outcome>(const Rows& row)>;

  // `notify` is called, on any thread, when Collect is due: after a slow
  // evaluation, an error, or the last of the queued points. `stop` is how the
  // pool is told to take no more points, and how it says so after an error.
  EvaluationPool(RowFcn fcn, int threads, std::stop_source stop,
                 std::function<void()> notify);
  ~EvaluationPool() { Join(); }

  void Add(const Rows& rows);
  // Moves the outcomes so far to `backlog`.
  void Collect(Backlog& backlog);
  // Requests the stop, and waits for the evaluations under way.
  void Join();
  // After Join: returns or throws the error that stopped the pool, if any.
  absl::Status Error() const;

 private:
  struct Finished {
    Rows row;
    Outcome outcome;
    std::optional<double> seconds;
  };

  void Serve();
  void Evaluate(Rows row, std::unique_lock<std::mutex>& lock);

  const RowFcn fcn_;
  const size_t max_threads_;
  std::stop_source stop_;
  const std::function<void()> notify_;
  std::vector<std::thread> threads_;

  std::mutex mutex_;
  std::condition_variable_any has_work_;
  std::deque<Rows> queue_;
  size_t unfinished_ = 0;
  std::vector<Finished> finished_;
  absl::Status error_;
  std::exception_ptr exception_;
};

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_EVALUATION_POOL_H_
