// `auto`: spends a budget on whichever methods pay.

#ifndef VOLERY_CORE_AUTO_AUTO_H_
#define VOLERY_CORE_AUTO_AUTO_H_

#include "core/algorithm.h"

namespace volery::core {

AlgorithmDefinition DefineAuto();

// The options of `auto`, for definitions that serve special cases of it.
void ResolveAuto(const Problem& problem, Resolver& resolver, Options& options);

}  // namespace volery::core

#endif  // VOLERY_CORE_AUTO_AUTO_H_
