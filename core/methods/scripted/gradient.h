// Gradients by finite differences.

#ifndef VOLERY_CORE_METHODS_SCRIPTED_GRADIENT_H_
#define VOLERY_CORE_METHODS_SCRIPTED_GRADIENT_H_

#include <cstddef>
#include <span>
#include <vector>

#include "core/methods/scripted/scripted_method.h"
#include "core/space/subspace.h"

namespace volery::core {

// Slopes along the axes of a subspace.
struct Gradient {
  std::vector<double> objective;
  std::vector<double> constraints;  // Row-major, a row for each constraint.
};

struct Differences {
  // The relative step of a one-sided difference.
  double step;
  bool central;
  // How many of each sample's constraints to differentiate.
  size_t constraints;
};

// Whether the value and the first `constraints` constraints are all finite.
bool IsFinite(const Sample& sample, size_t constraints);

// Estimates the slopes at `coordinates`, whose finite sample is `center`, from
// one batch of points within the bounds. Axes whose points fail are tried from
// the other side in a second batch, and have slope 0 if that fails too.
Gradient EstimateGradient(Evaluator& evaluator, const Subspace& subspace,
                          std::span<const double> coordinates,
                          const Sample& center, const Differences& differences);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SCRIPTED_GRADIENT_H_
