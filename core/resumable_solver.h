// What the server needs of a solver beyond the installed interface: points by
// id, and state that outlives the process.

#ifndef VOLERY_CORE_RESUMABLE_SOLVER_H_
#define VOLERY_CORE_RESUMABLE_SOLVER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "volery/core/solver.h"

namespace volery::core {

// Checks the problem and options and fills in every default that applies. It
// allocates nothing the size of a swarm, and resolving twice changes nothing.
absl::StatusOr<Options> ResolveOptions(const Problem& problem, Options options);

// About how many bytes a solver with these resolved options holds.
int64_t EstimateMemory(const Problem& problem, const Options& resolved);

// About how many numbers one step of such a solver works through, so that a
// caller can tell the steps that are cheaper than a change of threads.
int64_t EstimateStepCost(const Problem& problem, const Options& resolved);

// Changes whenever the algorithm's points or saved state change for a seed.
int Revision(Algorithm algorithm);

// The limits that can be raised during a run or after it.
struct Budget {
  std::optional<int64_t> max_function_evaluations = {};
  std::optional<int64_t> max_iterations = {};
  std::optional<double> max_time = {};
};

// Results from elsewhere, row-major and laid out as in Results.
struct Known {
  std::span<const double> points;
  std::span<const double> values;
  std::span<const double> constraints = {};
  std::span<const double> equalities = {};
};

// Whether the space has this point, but for rounding errors and the values of
// inactive variables. If so, rewrites it as the solver would have made it.
bool FitPoint(const Problem& problem, std::span<double> point);

// What remains of a run whose state cannot be restored.
struct Inheritance {
  int64_t next_id = 0;
  // The best pair (if `x` is not empty), `iterations` and `funccount`.
  Result best;
  // Good points to start from, row-major. Those that are not in `history` are
  // evaluated afresh.
  std::vector<double> points;
  // What the run evaluated or was given, as far as that is stored, with its id
  // for each row. It guides the search, and is not paid for again.
  Known history = {};
  std::span<const int64_t> history_ids = {};
};

class ResumableSolver : public Solver {
 public:
  static absl::StatusOr<std::unique_ptr<ResumableSolver>> Create(
      const Problem& problem, const Options& options);

  // Restores Save()'s state, given the problem and options that Create or
  // Inherit had: later changes of the budget are in the state. It also reads
  // those earlier revisions whose points are the same. Any other bytes give
  // DataLoss or a solver that is safe to use.
  static absl::StatusOr<std::unique_ptr<ResumableSolver>> Load(
      const Problem& problem, const Options& options, std::string_view state);

  // Starts anew from an earlier run's best points, with its ids, counts and
  // budgets carried on. Its first iteration is reported as kIter.
  static absl::StatusOr<std::unique_ptr<ResumableSolver>> Inherit(
      const Problem& problem, const Options& options,
      const Inheritance& inheritance);

  // The whole state, at any moment, also with an iteration partly told or
  // after the end.
  virtual std::string Save() = 0;

  // The calls from here to Expire change the state as Tell and Report do, so a
  // replay must repeat them in order. After an error, nothing has changed.

  // Raises limits. A run that ended on one of them goes on, and the points that
  // waited then wait again. InvalidArgument if a limit would fall;
  // FailedPrecondition if the run has ended for another reason.
  virtual absl::Status Extend(const Budget& budget,
                              const OutputFcn& output_fcn) = 0;

  // Takes results whose points passed FitPoint, also after the end. They get
  // the ids from next_id() on, and cost no budget. `unseen` promises that no
  // point has been handed out yet, so the waiting ones may be replaced.
  virtual absl::Status Add(const Known& known, bool unseen) = 0;

  // Adds row-major points that passed FitPoint to those that wait, and returns
  // their ids. One that is cached gets none, and one that the budget has no
  // room for gets its id once it has. FailedPrecondition after the end.
  virtual absl::StatusOr<std::vector<int64_t>> Queue(
      std::span<const double> points) = 0;

  // How many points a run keeps waiting if its updates are asynchronous and
  // the option `parallelism` applies; 0 for any other run.
  virtual int32_t parallelism() const = 0;
  // Changes that number, if it is not 0. No waiting point is withdrawn.
  virtual void SetParallelism(int32_t parallelism,
                              const OutputFcn& output_fcn) = 0;

  // Ends the run with exit flag -5, also within an iteration.
  virtual void Expire() = 0;

  // The id that the next new point will get. A call that raises it made the
  // points in between, and all but known ones wait unless the run is done.
  virtual int64_t next_id() const = 0;

  // The ids of all waiting points, ascending.
  virtual std::vector<int64_t> WaitingIds() const = 0;

  // A waiting point, or an empty span for any other id. Constant time.
  virtual std::span<const double> Point(int64_t id) const = 0;

  // The points of these ids, if all wait, in this order and side by side, as a
  // whole round does. Otherwise an empty span.
  virtual std::span<const double> Points(
      std::span<const int64_t> ids) const = 0;

  // The iteration that a value told now would count in.
  virtual int64_t open_iteration() const = 0;

  // Up to `max_rows` of the best points known (personal bests), best first and
  // row-major, for an Inheritance.
  virtual std::vector<double> BestPoints(int64_t max_rows) const = 0;

  // Remarks on the input, such as starting points cut to the bounds.
  virtual std::vector<std::string> notices() const = 0;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_RESUMABLE_SOLVER_H_
