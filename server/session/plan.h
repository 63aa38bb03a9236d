// Turns a request for a session into a checked plan.

#ifndef VOLERY_SERVER_SESSION_PLAN_H_
#define VOLERY_SERVER_SESSION_PLAN_H_

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "server/session/records.pb.h"
#include "volery/core/solver.h"

namespace volery::server {

// How large one session may be.
struct SizeLimits {
  int64_t max_variables = 50'000;
  int64_t max_particles = 1'000'000;
  int64_t max_swarm_cells = 50'000'000;  // Variables times particles.
};

// A valid problem with resolved options, as stored and as the core takes them.
struct Plan {
  records::Definition definition;
  core::Problem problem;
  core::Options options;

  // About how many bytes a session of this plan holds.
  int64_t EstimateMemory() const;
};

absl::Status CheckSessionId(const std::string& id);

// Allocates nothing larger than its arguments before it has checked `limits`.
absl::StatusOr<Plan> MakePlan(const v1::Problem& problem,
                              const v1::Options& options, uint64_t default_seed,
                              const SizeLimits& limits);

// The same with a `parallelism` for where that option applies and is unset.
absl::StatusOr<Plan> MakePlan(const v1::Problem& problem,
                              const v1::Options& options, uint64_t default_seed,
                              int32_t default_parallelism,
                              const SizeLimits& limits);

// The plan of a session that this or an earlier release stored.
absl::StatusOr<Plan> StoredPlan(records::Definition definition,
                                const SizeLimits& limits);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_PLAN_H_
