// Finds the point that an acquisition function likes best.

#ifndef VOLERY_CORE_METHODS_MODEL_MAXIMIZER_H_
#define VOLERY_CORE_METHODS_MODEL_MAXIMIZER_H_

#include <functional>
#include <span>

#include "core/space/domain.h"
#include "core/support/random.h"

namespace volery::core {

// Gives a number to each of some row-major coordinates; more is better, and
// minus infinity rules a point out.
using Acquisition = std::function<Vector(std::span<const double>)>;

// Coordinates from `lower` to `upper`. Categories are never restricted.
struct Region {
  // The unit ranges, and beyond them as far as the row-major points reach.
  static Region Around(const Domain& domain, std::span<const double> points);

  Vector lower;
  Vector upper;
};

// Scores random points of the region and points near the row-major `seeds`,
// and lets a swarm fly from the best of them. Returns legal coordinates.
Vector Maximize(const Domain& domain, const Region& region,
                std::span<const double> seeds, const Acquisition& acquisition,
                Random& random);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_MODEL_MAXIMIZER_H_
