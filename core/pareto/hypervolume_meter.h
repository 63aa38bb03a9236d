// Follows the hypervolume of a growing set of rows, at a cost that depends on
// the new rows and hardly on the old.

#ifndef VOLERY_CORE_PARETO_HYPERVOLUME_METER_H_
#define VOLERY_CORE_PARETO_HYPERVOLUME_METER_H_

#include <cstddef>
#include <vector>

#include "core/pareto/dominance.h"
#include "core/pareto/dominance_tree.h"
#include "core/support/archive.h"

namespace volery::core {

// Exact for two and three objectives. For more it is an estimate from how far
// the dominated region reaches along fixed rays from the reference point.
class HypervolumeMeter {
 public:
  static constexpr size_t kMostExactObjectives = 3;
  static constexpr size_t kRowsToChooseFrom = 10;

  // Without a `reference`, the first Update that has seen kRowsToChooseFrom
  // finite rows chooses one for good. In each objective it takes the worst
  // value on their front or their median, whichever is worse, and adds a tenth
  // of the distance to their best.
  HypervolumeMeter(size_t objectives, Values reference);

  // Notes a row for the next Update. `dominated` says that an earlier row is
  // known to dominate it.
  void Add(Values row, bool dominated);

  // Takes in the noted rows, with the same result for any order of them.
  // `front` holds the undominated ones among all rows so far.
  void Update(const DominanceTree& front);

  // As of the last Update. It never falls.
  double volume() const { return volume_; }
  // Empty until chosen.
  Values reference() const { return reference_; }

  void Transfer(Archive& archive);

 private:
  bool exact() const { return objectives_ <= kMostExactObjectives; }
  void ChooseReference();
  void AddContributions();
  void Estimate(const DominanceTree& front);
  bool Rescale();
  void ExtendRays(Values rows);

  size_t objectives_;
  std::vector<double> reference_;
  std::vector<double> noted_;
  double volume_ = 0;

  // If exact: the front of the rows inside the reference, at the last Update.
  DominanceTree measured_;

  // Otherwise: each objective's unit, and in those units, the reciprocals of
  // the rays (one row for each objective) and how far each is dominated.
  std::vector<double> units_;
  std::vector<double> slowness_;
  std::vector<double> reach_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_PARETO_HYPERVOLUME_METER_H_
