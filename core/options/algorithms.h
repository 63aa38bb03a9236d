// What sets the algorithms apart: their names, options and defaults.

#ifndef VOLERY_CORE_OPTIONS_ALGORITHMS_H_
#define VOLERY_CORE_OPTIONS_ALGORITHMS_H_

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "volery/core/options.h"

namespace volery::core {

// An option applies to an algorithm if it has a default here.
struct AlgorithmTraits {
  Algorithm algorithm;
  const char* name;
  // Raise it with any change to the points or the saved state.
  int revision = 1;
  std::optional<Topology> topology = {};  // Set for every swarm.
  std::optional<int64_t> max_stall_iterations = {};
  std::optional<double> weight = {};  // Set for swarms that have velocities.
  std::optional<std::array<double, 2>> inertia_range = {};
  std::optional<double> kappa = {};
  // For the random topology.
  double min_neighbors_fraction = 0.25;
};

// Null for a number that is no algorithm.
const AlgorithmTraits* FindTraits(Algorithm algorithm,
                                  bool constrained = false);

inline std::string_view AlgorithmName(Algorithm algorithm) {
  return FindTraits(algorithm)->name;
}

}  // namespace volery::core

#endif  // VOLERY_CORE_OPTIONS_ALGORITHMS_H_
