// What the server needs of a solver beyond the installed interface: points by
// id, and state that outlives the process.

#ifndef VOLERY_CORE_RESUMABLE_SOLVER_H_
#define VOLERY_CORE_RESUMABLE_SOLVER_H_

#include <cstdint>
#include <memory>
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

// Changes whenever the algorithm's points or saved state change for a seed.
int Revision(Algorithm algorithm);

// What remains of a run whose state cannot be restored.
struct Inheritance {
  int64_t next_id = 0;
  // The best pair (if `x` is not empty), `iterations` and `funccount`.
  Result best;
  // Good points to start from, row-major. They are evaluated afresh.
  std::vector<double> points;
};

class ResumableSolver : public Solver {
 public:
  static absl::StatusOr<std::unique_ptr<ResumableSolver>> Create(
      const Problem& problem, const Options& options);

  // Restores Save()'s state for the same problem, options and revision. Any
  // other bytes give DataLoss or a solver that is safe to use.
  static absl::StatusOr<std::unique_ptr<ResumableSolver>> Load(
      const Problem& problem, const Options& options, std::string_view state);

  // Starts anew from an earlier run's best points, with its ids, counts and
  // budgets carried on. Its first iteration is reported as kIter.
  static absl::StatusOr<std::unique_ptr<ResumableSolver>> Inherit(
      const Problem& problem, const Options& options,
      const Inheritance& inheritance);

  // The whole state, at any moment, also with an iteration partly told.
  virtual std::string Save() = 0;

  // The id that the next new point will get. A Tell that raises it made the
  // points in between, and all of those wait unless the run is done.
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
