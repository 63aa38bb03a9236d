// Compares what a request asks for with what a session is.

#ifndef VOLERY_SERVER_SESSION_PLAN_COMPARISON_H_
#define VOLERY_SERVER_SESSION_PLAN_COMPARISON_H_

#include <string>

#include "absl/status/statusor.h"
#include "server/session/plan.h"

namespace volery::server {

// Whether a request asks for the session that `existing` defines: the same
// problem, and the same value for each option that it sets, or a higher one for
// a limit. AlreadyExists names what differs.
absl::Status CheckSamePlan(const std::string& id, const v1::Problem& problem,
                           const v1::Options& options,
                           const records::Definition& existing,
                           const SizeLimits& limits);

// Those of the limits in `wanted` that are higher than in `present`.
v1::Options HigherLimits(const v1::Options& wanted, const v1::Options& present);

// The same for a request in which no limit may be lower.
absl::StatusOr<v1::Options> HigherLimits(
    const v1::ExtendSessionRequest& request, const v1::Options& present);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_PLAN_COMPARISON_H_
