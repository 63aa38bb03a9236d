// NLopt's local methods.

#ifndef VOLERY_CORE_METHODS_SCRIPTED_NLOPT_METHOD_H_
#define VOLERY_CORE_METHODS_SCRIPTED_NLOPT_METHOD_H_

#include <memory>

#include "core/methods/scripted/scripted_method.h"
#include "core/space/subspace.h"

namespace volery::core {

// With n free variables:
enum class NloptMethod {
  kSlsqp,                // n^2 memory, n^3 time a step. Models constraints.
  kAugmentedLagrangian,  // Around L-BFGS, so linear in n. Models constraints.
  kLbfgs,                // Linear in n.
  kBobyqa,               // No gradients; n^2 memory; one point a round.
};

// Lengths are in the subspace's coordinates.
struct NloptSettings {
  NloptMethod method = NloptMethod::kSlsqp;
  // The length of the first trial step, or BOBYQA's first radius. The scale of
  // the objective has no effect.
  double initial_step = 1;
  // Converged when the value changes by at most this share of itself.
  double function_tolerance = 1e-12;
  // Converged when the point moves no further.
  double step_tolerance = 1e-10;
  // The relative step of forward differences.
  double difference_step = 1.5e-8;
  double equality_tolerance = 0;
  // When forward differences get no further, central ones take over, which
  // cost twice as much. If positive, this is `difference_step` for them. A
  // large one sees past values that are rounded, or that an offset has cost
  // digits.
  double polish_step = 0;
};

// The first round is the subspace's start alone. Then each trial point is one
// round, and each gradient another. A method backs away from failed and
// infinite values, and from infeasible points unless it models constraints.
std::unique_ptr<ScriptedMethod> MakeNloptMethod(Subspace subspace,
                                                const NloptSettings& settings,
                                                ScriptSettings script);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SCRIPTED_NLOPT_METHOD_H_
