#include "core/algorithms.h"

#include <vector>

#include "core/auto/auto.h"
#include "core/methods/front/front_portfolio.h"
#include "core/methods/niching/niching.h"
#include "core/methods/smpso/smpso.h"
#include "core/methods/swarm/swarm_algorithms.h"

namespace volery::core {
namespace {

// Of two that serve the same run, the later wins.
const std::vector<AlgorithmDefinition>& Definitions() {
  static const auto* const definitions = new std::vector<AlgorithmDefinition>{
      DefineSwarm(Algorithm::kAdaptive),
      DefineSwarm(Algorithm::kOriginal),
      DefineSwarm(Algorithm::kInertia),
      DefineSwarm(Algorithm::kConstriction),
      DefineSwarm(Algorithm::kBareBones),
      DefineSwarm(Algorithm::kFullyInformed),
      DefineSwarm(Algorithm::kBinary),
      DefineSmpso(),
      DefineAuto(),
      DefineFrontPortfolio(),
      DefineNiching(),
  };
  return *definitions;
}

}  // namespace

const AlgorithmDefinition* FindDefinition(const Problem& problem,
                                          const Options& options) {
  const AlgorithmDefinition* found = nullptr;
  for (const AlgorithmDefinition& definition : Definitions()) {
    if (definition.algorithm == options.algorithm &&
        definition.several_objectives == !problem.objectives.empty() &&
        (definition.serves == nullptr || definition.serves(options))) {
      found = &definition;
    }
  }
  return found;
}

const AlgorithmDefinition* FindDefinition(Algorithm algorithm) {
  for (const AlgorithmDefinition& definition : Definitions()) {
    if (definition.algorithm == algorithm) return &definition;
  }
  return nullptr;
}

}  // namespace volery::core
