// Finds the definition of an algorithm.

#ifndef VOLERY_CORE_ALGORITHMS_H_
#define VOLERY_CORE_ALGORITHMS_H_

#include "core/algorithm.h"

namespace volery::core {

// The one that serves this problem and these options, or null.
const AlgorithmDefinition* FindDefinition(const Problem& problem,
                                          const Options& options);

// The most general one of an algorithm, or null if the number is none.
const AlgorithmDefinition* FindDefinition(Algorithm algorithm);

}  // namespace volery::core

#endif  // VOLERY_CORE_ALGORITHMS_H_
