// Translates between the protocol's messages and the core's structs.

#ifndef VOLERY_SERVER_SESSION_CONVERSIONS_H_
#define VOLERY_SERVER_SESSION_CONVERSIONS_H_

#include "absl/status/statusor.h"
#include "volery/core/solver.h"
#include "volery/v1/session.pb.h"

namespace volery::server {

// Checks what only the message can get wrong; the core checks the rest.
// `nvars` must be filled in.
absl::StatusOr<core::Problem> ToCore(const v1::Problem& problem);

core::Options ToCore(const v1::Options& options);

// Overwrites the options that the core knows, but for the initial swarm.
void FromCore(const core::Options& from, v1::Options& to);

// Without the swarm and the elapsed time.
void FromCore(const core::OptimValues& from, v1::OptimValues& to);

void FromCore(const core::Result& from, v1::Result& to);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_CONVERSIONS_H_
