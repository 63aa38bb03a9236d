#include "core/options/algorithms.h"

namespace volery::core {
namespace {

// Only `adaptive` reacts to a stall by closing in. The others often pass
// through long stretches without a better point, so they get more patience.
constexpr int64_t kPatient = 100;

constexpr AlgorithmTraits kAlgorithms[] = {
    {.algorithm = Algorithm::kAdaptive,
     .name = "adaptive",
     .topology = Topology::kRandom,
     .max_stall_iterations = 20,
     .weight = 1.49,
     .inertia_range = {{0.1, 1.1}}},
    {.algorithm = Algorithm::kOriginal,
     .name = "original",
     .topology = Topology::kGlobal,
     .max_stall_iterations = kPatient,
     .weight = 2},
    {.algorithm = Algorithm::kInertia,
     .name = "inertia",
     .topology = Topology::kGlobal,
     .max_stall_iterations = kPatient,
     .weight = 1.49618,
     .inertia_range = {{0.7298, 0.7298}}},
    {.algorithm = Algorithm::kConstriction,
     .name = "constriction",
     .topology = Topology::kGlobal,
     .max_stall_iterations = kPatient,
     .weight = 2.05,
     .kappa = 1},
    {.algorithm = Algorithm::kBareBones,
     .name = "bare_bones",
     .topology = Topology::kGlobal,
     .max_stall_iterations = kPatient},
    {.algorithm = Algorithm::kFullyInformed,
     .name = "fully_informed",
     .topology = Topology::kVonNeumann,
     .max_stall_iterations = kPatient,
     .weight = 2.05,
     .kappa = 1},
    {.algorithm = Algorithm::kBinary,
     .name = "binary",
     .topology = Topology::kVonNeumann,
     .max_stall_iterations = kPatient,
     .weight = 2},
    {.algorithm = Algorithm::kAuto, .name = "auto"},
};

// A constrained optimum mostly lies at the end of a thin feasible wedge. A
// swarm that closes in as fast as MATLAB's comes to rest on the way there.
constexpr AlgorithmTraits kConstrainedAdaptive = [] {
  AlgorithmTraits traits = kAlgorithms[0];
  traits.max_stall_iterations = kPatient;
  traits.inertia_range = {{0.7, 1.1}};
  traits.min_neighbors_fraction = 0.05;
  return traits;
}();

}  // namespace

const AlgorithmTraits* FindTraits(Algorithm algorithm, bool constrained) {
  if (constrained && algorithm == Algorithm::kAdaptive)
    return &kConstrainedAdaptive;
  for (const AlgorithmTraits& traits : kAlgorithms) {
    if (traits.algorithm == algorithm) return &traits;
  }
  return nullptr;
}

}  // namespace volery::core
