// The jobs that the policy can order, and the stage and settings for each.

#ifndef VOLERY_CORE_AUTO_JOBS_H_
#define VOLERY_CORE_AUTO_JOBS_H_

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "core/auto/search.h"
#include "volery/core/options.h"

namespace volery::core::portfolio {

enum class Job : int32_t {
  // Restarts, which share the budget.
  kCma,
  kLocalRestart,
  kEvolution,
  // Steps, which work on the best point of the run, one at a time.
  kSwarm,
  kSeparability,
  kAxes,
  kSweep,
  kDescent,
};

inline constexpr int kRestartKinds = 3;

inline bool IsRestart(Job job) { return job < Job::kSwarm; }

// All that it takes to make a stage into which a saved one can be loaded.
struct Order {
  Job job = Job::kSwarm;
  int32_t population = 0;
  int64_t evaluations = 0;  // That are left to plan with.
};

// The largest population of any stage.
int MostPopulation(int dimension, int parallelism);

class Workshop {
 public:
  // `resolved` is as for MakeAuto.
  Workshop(Context& context, const Problem& problem, const Options& resolved);

  int64_t budget() const { return budget_; }

  // Sizes a job, of which there have been `earlier_runs`.
  Order Size(Job job, int64_t earlier_runs, int64_t evaluations_left);
  bool IsSound(const Order& order) const;
  std::unique_ptr<Search> Make(const Order& order, bool first_run);

  // The name of the job's method, for progress reports.
  std::string_view Name(Job job) const;

 private:
  double CmaPopulation(int64_t earlier_runs, int64_t evaluations_left) const;
  std::unique_ptr<Search> Descend(const Candidate& start,
                                  int iterations_per_axis);
  std::unique_ptr<Search> Sweep(const Candidate& start);
  std::unique_ptr<Search> RestartLocally();

  Context& context_;
  const int dimension_;
  const int64_t budget_;
  const bool constrained_;
  const double equality_tolerance_;
  std::vector<Vector> given_;  // The user's starting points.
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_AUTO_JOBS_H_
