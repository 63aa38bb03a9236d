// Gathers from a run's records what a new solver can go on from.

#ifndef VOLERY_SERVER_SESSION_INHERITANCE_H_
#define VOLERY_SERVER_SESSION_INHERITANCE_H_

#include <cstdint>
#include <memory>
#include <span>

#include "absl/status/statusor.h"
#include "core/resumable_solver.h"
#include "server/session/journal.h"
#include "server/session/plan.h"

namespace volery::server {

// A solver that stands where `standing` says, and knows the best and the latest
// of the stored evaluations. `front_age` is the journal's size at the last
// checkpoint: the stored front may lack what came later.
absl::StatusOr<std::unique_ptr<core::ResumableSolver>> InheritSolver(
    const Plan& plan, const records::Standing& standing,
    std::span<const double> best_points, int64_t front_age,
    const LogReader& read);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_INHERITANCE_H_
