// `auto`: a portfolio of stages that spends a budget where it pays.

#ifndef VOLERY_CORE_AUTO_AUTO_H_
#define VOLERY_CORE_AUTO_AUTO_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "core/stage.h"
#include "volery/core/options.h"
#include "volery/core/problem.h"

namespace volery::core {

// Raise it with any change to the points or the saved state for a seed.
inline constexpr int kAutoRevision = 1;

// The budget of a run that states none.
int64_t DefaultAutoBudget(const Problem& problem);

// About the most bytes that the portfolio holds.
int64_t EstimateAutoMemory(const Problem& problem, const Options& resolved);

// Whether the driver has a point's value already, so that no worker gets it.
using IsCached = std::function<bool(std::span<const double>)>;

// Makes a stage that never ends by itself; each round is one iteration. It
// reads `seed`, `max_function_evaluations`, `parallelism`, `noisy`,
// `equality_tolerance`, `initial_swarm_span` and `initial_swarm_matrix`, whose
// rows are legal points. `is_cached` may be empty.
std::unique_ptr<Stage> MakeAuto(const Problem& problem, const Options& resolved,
                                IsCached is_cached);

}  // namespace volery::core

#endif  // VOLERY_CORE_AUTO_AUTO_H_
