// The `objectives` of a job.

#ifndef VOLERY_CLIENT_CLI_JOB_OBJECTIVES_H_
#define VOLERY_CLIENT_CLI_JOB_OBJECTIVES_H_

#include "absl/status/status.h"
#include "client/cli/job/value.h"
#include "volery/v1/problem.pb.h"

namespace volery::cli {

// From their number, a list of names, a map from names to min or max, or a
// flag such as error:min,speed:max.
absl::Status ReadObjectives(const Value& objectives, v1::Problem& problem);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_OBJECTIVES_H_
