// SMPSO, the speed-constrained multi-objective swarm of Nebro and others
// (2009).

#ifndef VOLERY_CORE_METHODS_SMPSO_SMPSO_H_
#define VOLERY_CORE_METHODS_SMPSO_SMPSO_H_

#include "core/algorithm.h"

namespace volery::core {

AlgorithmDefinition DefineSmpso();

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SMPSO_SMPSO_H_
