// `auto` with the option `optima`: the best local optima of different basins.

#ifndef VOLERY_CORE_METHODS_NICHING_NICHING_H_
#define VOLERY_CORE_METHODS_NICHING_NICHING_H_

#include "core/algorithm.h"

namespace volery::core {

AlgorithmDefinition DefineNiching();

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_NICHING_NICHING_H_
