// The one interface of everything that searches: propose points, and observe
// their outcomes.
//
// A method only searches, and always minimizes. The driver around it keeps the
// best point, the budgets and the stopping rules, and a schedule decides when
// it proposes: in whole rounds, or whenever a worker has room.

#ifndef VOLERY_CORE_METHOD_H_
#define VOLERY_CORE_METHOD_H_

#include <cstdint>
#include <limits>
#include <span>
#include <string_view>
#include <vector>

#include "core/score.h"
#include "core/support/archive.h"

namespace volery::core {

// New points. Valid until the next Propose.
struct Proposal {
  // One for each point, by which the method will know it again. No two pending
  // points have the same.
  std::span<const int32_t> tags;
  // Row-major, as the objective sees them: finite, in bounds and legal for
  // their kind. A method that keeps rows() leaves this empty.
  std::span<const double> points = {};
};

struct Observation {
  bool foreign() const { return tags.empty(); }

  // Those of the method's own points. Empty for foreign points: known results,
  // points that a user queued, and those of other methods.
  std::span<const int32_t> tags;
  // Row-major. A method made of methods may leave out a member's own points.
  std::span<const double> points;
  Outcomes outcomes;
  // No evaluation was spent: the points were cached or skipped.
  bool free = false;
};

class Method {
 public:
  // Asks Propose for a round: as many points as suit the method and its
  // `parallelism`. Nothing is pending then, and the round is observed as one.
  static constexpr int kRound = std::numeric_limits<int>::max();

  virtual ~Method() = default;

  // What is at work, for progress reports.
  virtual std::string_view name() const = 0;

  // Up to `most` new points, which may be 0. Each is pending until it has been
  // observed. While some are, the method may propose none; otherwise only if
  // it has ended, which the method of an algorithm never does.
  virtual Proposal Propose(int most) = 0;

  // Takes outcomes, in any order and grouping.
  virtual void Observe(const Observation& observation) = 0;

  // Saves the state, or loads it into a method made with the same arguments,
  // after which all that follows is the same bit for bit. A load must check
  // every size, index and tag, also those that Observe gets later.
  virtual void Transfer(Archive& archive) = 0;

  // The rest is optional.

  // Follows the last observation of an iteration.
  virtual void EndIteration() {}
  // The method may now spend so many evaluations in all.
  virtual void Extend(int64_t /*evaluations*/) {}

  // A method with a fixed population may keep one row for each tag, from 0 up.
  // Its points are then neither copied nor saved, and a round is all rows.
  virtual std::span<const double> rows() const { return {}; }
  // By tag, flags for rows that must not be evaluated; or empty.
  virtual std::span<const uint8_t> skipped() const { return {}; }

  // Whether a lull in the best value is, for now, no sign of convergence.
  virtual bool wandering() const { return false; }
  // The run is about to end as converged, or for want of any usable value.
  // Returns whether the method has something else to try first.
  virtual bool EscapeDeadEnd() { return false; }

  // Up to `max_rows` points that it believes in most, best first and row-major.
  // They need not have been evaluated.
  virtual std::vector<double> BestPoints(int64_t /*max_rows*/) const {
    return {};
  }

  struct LocalOptimum {
    std::vector<double> x;
    double value = 0;
  };
  // For the option `optima`: evaluated points in different basins, best first.
  // `best` is the run's best point, which the method may not have observed.
  virtual std::vector<LocalOptimum> Optima(const LocalOptimum& best) const {
    return {best};
  }
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHOD_H_
