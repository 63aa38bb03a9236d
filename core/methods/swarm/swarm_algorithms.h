// The swarms as algorithms: their names, options and defaults.

#ifndef VOLERY_CORE_METHODS_SWARM_SWARM_ALGORITHMS_H_
#define VOLERY_CORE_METHODS_SWARM_SWARM_ALGORITHMS_H_

#include "core/algorithm.h"

namespace volery::core {

// `algorithm` is one of kAdaptive to kBinary.
AlgorithmDefinition DefineSwarm(Algorithm algorithm);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SWARM_SWARM_ALGORITHMS_H_
