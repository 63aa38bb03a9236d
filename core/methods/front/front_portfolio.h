// `auto` for several objectives.

#ifndef VOLERY_CORE_METHODS_FRONT_FRONT_PORTFOLIO_H_
#define VOLERY_CORE_METHODS_FRONT_FRONT_PORTFOLIO_H_

#include "core/algorithm.h"

namespace volery::core {

AlgorithmDefinition DefineFrontPortfolio();

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_FRONT_FRONT_PORTFOLIO_H_
