// The methods that a portfolio can run. Each keeps a reference to its context.

#ifndef VOLERY_CORE_METHODS_MEMBERS_H_
#define VOLERY_CORE_METHODS_MEMBERS_H_

#include <cstdint>
#include <memory>
#include <span>

#include "core/methods/member.h"

namespace volery::core::portfolio {

// Two iterations of a global-best swarm. The first particles start at the
// `given` points, and the next at the center. If that takes more than
// `particles`, only so many of the best move.
std::unique_ptr<Member> MakeOpeningSwarm(Context& context, int particles,
                                         std::span<const Vector> given);

// One round of O(log n) points. It suits the objective if that is a sum of
// functions of one variable each, as far as those points show.
std::unique_ptr<Member> MakeSeparabilityTest(Context& context,
                                             const Candidate& start);

// A global search along each axis, `group` axes at a time. It leaves an axis
// after `patience` points with no gain, or five times as many in all.
std::unique_ptr<Member> MakeAxisSearch(Context& context, const Candidate& start,
                                       int group, int patience);

// One or two rounds of two points. It suits the objective if that is neither
// flat nor noisy at the start. There must be a real axis.
std::unique_ptr<Member> MakeSmoothnessTest(Context& context,
                                           const Candidate& start);

// Projected L-BFGS on the real axes, with finite differences. It ends early if
// it will not catch up with the best point of the run. It does not suit an
// objective whose differences are noise or zero.
std::unique_ptr<Member> MakeQuasiNewton(Context& context,
                                        const Candidate& start,
                                        int max_iterations);

// Whether there are few enough reals for SLSQP's cubic time.
bool AffordsSqp(const Domain& domain);

// NLopt on the real axes: SLSQP where it is affordable, else an augmented
// Lagrangian.
std::unique_ptr<Member> MakeConstrainedDescent(Context& context,
                                               const Vector& start,
                                               int max_iterations,
                                               double equality_tolerance);

// One run of CMA-ES. It ends early if it settles far above the best point of
// the run.
std::unique_ptr<Member> MakeCma(Context& context, const Vector& mean,
                                int population, double deviation);

// Differential evolution whose population shrinks over `evaluations`.
std::unique_ptr<Member> MakeDifferentialEvolution(Context& context,
                                                  int population,
                                                  int64_t evaluations);

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_MEMBERS_H_
