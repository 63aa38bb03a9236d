// The region that a front leaves undominated, and how much of it an uncertain
// point may be expected to take.

#ifndef VOLERY_CORE_METHODS_FRONT_OPEN_REGION_H_
#define VOLERY_CORE_METHODS_FRONT_OPEN_REGION_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/methods/model/gaussian_process.h"
#include "core/pareto/dominance.h"
#include "core/space/domain.h"

namespace volery::core {

// Disjoint boxes below a reference point. Their number explodes with many
// objectives, so beyond kMostBoxes the smallest are left out.
class OpenRegion {
 public:
  static constexpr size_t kMostBoxes = 256;

  // Boxes have no lower limit, but `floor` stands for it in their sizes.
  OpenRegion(Values floor, Values reference);

  // Takes away what the row dominates.
  void Remove(Values row);

  // The logarithm of the expected hypervolume improvement, for independent
  // normal values, one for each objective.
  double LogExpectedGain(std::span<const Prediction> values) const;

 private:
  // For each objective, the indices of its lower and upper cut.
  using Box = std::vector<uint32_t>;

  double Size(const Box& box) const;

  std::vector<Vector> cuts_;  // By objective; the first is the floor.
  std::vector<Box> boxes_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_FRONT_OPEN_REGION_H_
