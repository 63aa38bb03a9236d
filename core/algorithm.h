// What an algorithm declares about itself. core/algorithms.cc lists them all.

#ifndef VOLERY_CORE_ALGORITHM_H_
#define VOLERY_CORE_ALGORITHM_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "core/method.h"
#include "core/options/resolver.h"
#include "volery/core/options.h"
#include "volery/core/problem.h"

namespace volery::core {

class ParetoArchive;

// Whether the run has a point's value already, so that no worker would get it.
using IsCached = std::function<bool(std::span<const double>)>;

// What a method is made from. All but `options` outlives the method.
struct Setting {
  const Problem& problem;  // With exact bounds; see WithExactBounds.
  // Resolved. The rows of `initial_swarm_matrix` are legal points, which should
  // be the first that the method proposes.
  const Options& options;
  // Empty unless the space is discrete or has conditions.
  IsCached is_cached = nullptr;
  // With several objectives. It also holds values that are told but not yet
  // observed, so a repeatable method reads it only in Propose or EndIteration.
  const ParetoArchive* front = nullptr;
};

struct AlgorithmDefinition {
  Algorithm algorithm;
  const char* name;
  // From 1 to 99. Raise it with any change to the points or the saved state.
  int revision = 1;
  bool several_objectives = false;
  // If set, the definition serves only the options for which this holds.
  bool (*serves)(const Options& options) = nullptr;

  // Claims the options that apply, beyond those of every algorithm, and gives
  // them their defaults. All others are refused.
  void (*resolve)(const Problem& problem, Resolver& resolver, Options& options);
  // About the most bytes that the method holds.
  double (*memory)(const Problem& problem, const Options& resolved);
  // About how many numbers the costliest step works through.
  double (*step_cost)(const Problem& problem, const Options& resolved);
  // Called only if the space has more than one point, or `swarm_size` applies.
  std::unique_ptr<Method> (*make)(const Setting& setting);
};

}  // namespace volery::core

#endif  // VOLERY_CORE_ALGORITHM_H_
