// Local methods that refine a swarm's best point.

#ifndef VOLERY_CORE_HYBRID_HYBRID_H_
#define VOLERY_CORE_HYBRID_HYBRID_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "core/methods/scripted/scripted_method.h"
#include "volery/core/options.h"
#include "volery/core/problem.h"

namespace volery::core {

// Raise it whenever a hybrid's points or saved state change.
inline constexpr int kHybridRevision = 1;

// Fills in the defaults. Refuses a problem that the method cannot take, and
// options that it lacks.
absl::StatusOr<HybridOptions> ResolveHybridOptions(HybridFcn method,
                                                   const Problem& problem,
                                                   HybridOptions options);

// About how many bytes the method holds.
int64_t EstimateHybridMemory(HybridFcn method, const Problem& problem);

// About how many numbers its costliest step works through.
double EstimateHybridStepCost(const Problem& problem);

// Makes `resolved.hybrid_fcn`, to refine the active real variables of `start`.
std::unique_ptr<ScriptedMethod> MakeHybrid(const Problem& problem,
                                           const Options& resolved,
                                           std::span<const double> start);

}  // namespace volery::core

#endif  // VOLERY_CORE_HYBRID_HYBRID_H_
