// The optimizers as a library: ask for points, tell their values.

#ifndef VOLERY_CORE_SOLVER_H_
#define VOLERY_CORE_SOLVER_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "volery/core/options.h"
#include "volery/core/problem.h"

namespace volery::core {

// Points that wait for values. Points are numbered from 0 as they are made.
struct Batch {
  std::span<const int64_t> ids;
  std::span<const double> points;  // Row-major, one row for each id.
};

// Values for waiting points, in any order; see volery.v1.Results.
struct Results {
  std::span<const int64_t> ids;
  // One for each id, or with several objectives a row. NaN is a failure.
  std::span<const double> values;
  std::span<const double> constraints = {};
  std::span<const double> equalities = {};
  // Seconds since the run began. The solver has no clock of its own.
  double elapsed = 0;
  // Those among `ids` that were stopped early. Their values must be NaN.
  std::span<const int64_t> stopped = {};
};

// Progress after an iteration; see volery.v1.OptimValues. The spans are valid
// only during the call that receives them.
struct OptimValues {
  enum class State { kInit = 1, kIter, kDone, kHybrid };

  State state = State::kInit;
  int64_t iteration = 0;
  int64_t funccount = 0;
  std::span<const double> bestx;
  double bestfval = 0;
  double meanfval = 0;
  int64_t stalliterations = 0;
  std::span<const double> swarm;
  std::span<const double> swarmfvals;
  double violation = 0;
  std::string_view stage;
  int64_t front_size = 0;
  double hypervolume = 0;
  std::span<const double> reference_point = {};
};

// Called at the end of each iteration, before the swarm moves on, and once
// with kDone. Returning true halts the run with exit flag -1.
using OutputFcn = std::function<bool(const OptimValues&)>;

// See volery.v1.HybridResult.
struct HybridResult {
  int exitflag = 0;
  std::string message;
  int64_t iterations = 0;
  int64_t funccount = 0;
};

// See volery.v1.Optimum.
struct Optimum {
  std::vector<double> x;
  double fval = 0;
};

// The evaluations that no other dominates, in order of id.
struct Front {
  std::vector<int64_t> ids;
  std::vector<double> points;  // Row-major, one row for each id.
  std::vector<double> fvals;   // Likewise.
};

// See volery.v1.Result.
struct Result {
  std::vector<double> x;
  double fval = 0;
  int exitflag = 0;
  int64_t iterations = 0;
  int64_t funccount = 0;
  std::string message;
  bool feasible = false;
  double violation = 0;
  std::optional<HybridResult> hybrid;
  std::optional<double> standard_error = {};
  std::vector<double> fvals = {};
  std::vector<Optimum> optima = {};
};

// One run of any algorithm. It uses no threads, files or clock, and is not
// safe for concurrent use. Its state is a function of the problem, the options
// and the sequence of Tell calls; with synchronous updates, the order and
// grouping of values within an iteration do not matter either.
class Solver {
 public:
  // Fails with InvalidArgument, naming the field, the value and the rule. If a
  // lower bound exceeds its upper bound, the solver is done at once.
  static absl::StatusOr<std::unique_ptr<Solver>> Create(const Problem& problem,
                                                        const Options& options);

  virtual ~Solver() = default;

  // Some or all of the waiting points, at least one unless done(). They wait
  // until they are told, so asking again repeats them. Valid until the next
  // call of a non-const method.
  virtual Batch Ask() = 0;

  // Records values, and moves on as far as they allow. InvalidArgument (a
  // wrong length, an id that is not waiting or is repeated) and
  // FailedPrecondition (`fun_val_check`) leave the solver unchanged.
  virtual absl::Status Tell(const Results& results,
                            const OutputFcn& output_fcn = nullptr) = 0;

  // Ends the run with exit flag -1, unless it has ended. Every value told so
  // far counts.
  virtual void Stop() = 0;

  virtual bool done() const = 0;

  // The best of all values told and the counts so far; the exit flag and
  // message are meaningful once done().
  virtual Result result() const = 0;

  // The Pareto front so far; empty for a single objective.
  virtual Front front() const { return {}; }

  // Notes an intermediate value of a waiting point; see volery.v1.PointReport.
  // Returns whether `early_stopping` finds the point not worth more, in which
  // case it should be told as stopped. Any other id is ignored.
  virtual bool Report(int64_t /*id*/, double /*step*/, double /*value*/) {
    return false;
  }
};

// Runs a solver to its end on an unconstrained objective, on this thread.
absl::StatusOr<Result> Minimize(
    const std::function<double(std::span<const double>)>& objective,
    const Problem& problem, const Options& options = {},
    const OutputFcn& output_fcn = nullptr);

}  // namespace volery::core

#endif  // VOLERY_CORE_SOLVER_H_
