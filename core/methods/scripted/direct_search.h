// Local methods that only compare points.

#ifndef VOLERY_CORE_METHODS_SCRIPTED_DIRECT_SEARCH_H_
#define VOLERY_CORE_METHODS_SCRIPTED_DIRECT_SEARCH_H_

#include "core/methods/scripted/scripted_method.h"
#include "core/space/subspace.h"

namespace volery::core {

// The simplex method as Lagarias, Reeds, Wright and Wright (1998) state it, on
// unbounded variables in their own units. It has converged when every vertex
// is within both tolerances of the best.
void RunNelderMead(Evaluator& evaluator, const Subspace& subspace,
                   double step_tolerance, double function_tolerance);

// Polls one step each way along every axis, as one batch. It moves to the best
// of these points and doubles the step, or halves the step if none is better.
void RunCompassSearch(Evaluator& evaluator, const Subspace& subspace,
                      double initial_mesh_size, double mesh_tolerance);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SCRIPTED_DIRECT_SEARCH_H_
