// The interface behind which swarms, hybrids and `auto` search.
//
// A stage only searches, and always minimizes. The driver around it keeps the
// best point, the budgets and the stopping rules, negates values when
// maximizing, and answers repeated points of a discrete space from its cache.

#ifndef VOLERY_CORE_STAGE_H_
#define VOLERY_CORE_STAGE_H_

#include <cmath>
#include <limits>
#include <span>
#include <string_view>

#include "core/support/archive.h"

namespace volery::core {

// How good a point is. A failed evaluation has a NaN value; the violation is
// never NaN, and is 0 for a feasible point.
struct Score {
  double value = std::numeric_limits<double>::quiet_NaN();
  double violation = 0;

  bool failed() const { return std::isnan(value); }
  // Whether a loaded score can be compared with others.
  bool valid() const { return violation >= 0; }
};

// The feasibility rules, as a strict weak order: any value beats a failure,
// then the lower violation wins, then the lower value.
inline bool IsBetter(const Score& a, const Score& b) {
  if (a.failed() || b.failed()) return !a.failed();
  if (a.violation != b.violation) return a.violation < b.violation;
  return a.value < b.value;
}

// What came of a round, in the order of its points.
struct Outcomes {
  std::span<const Score> scores;
  // Row-major, each as wide as its size divided by that of `scores`. Both are
  // empty without constraints, and may be if every point failed.
  std::span<const double> constraints = {};
  std::span<const double> equalities = {};
};

class Stage {
 public:
  virtual ~Stage() = default;

  // The method that made the current round, for progress reports.
  virtual std::string_view name() const = 0;

  // The current round, row-major, or nothing once the stage has ended. Points
  // are as the objective sees them: finite, in bounds and legal for their kind.
  // A new stage has its first round ready. Valid until Observe.
  virtual std::span<const double> round() const = 0;

  // Takes the outcome of the whole round and prepares the next. If the run
  // ends within a round, this is not called.
  virtual void Observe(const Outcomes& outcomes) = 0;

  // Saves the state, or loads it into a stage made with the same arguments,
  // after which round() and all that follows are the same bit for bit.
  virtual void Transfer(Archive& archive) = 0;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_STAGE_H_
