// Turns what an objective gives into targets that a Gaussian process can fit.

#ifndef VOLERY_CORE_METHODS_MODEL_WARPING_H_
#define VOLERY_CORE_METHODS_MODEL_WARPING_H_

#include <span>
#include <vector>

namespace volery::core {

// Targets with mean 0 and deviation 1, in the order of the values, whatever
// their scale and offset. The best three quarters keep their proportions. The
// rest count by rank alone, so that outliers hide nothing, and NaN is worst of
// all. If no two values differ, every target is 0.
std::vector<double> Warp(std::span<const double> values);

// Targets for a constraint, and that of its limit 0. Large values are drawn
// toward it, since only their side matters. NaN is the greatest violation.
struct WarpedConstraint {
  std::vector<double> targets;
  double limit = 0;
};
WarpedConstraint WarpConstraint(std::span<const double> values);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_MODEL_WARPING_H_
