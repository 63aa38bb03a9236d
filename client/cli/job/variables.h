// The `variables` of a job file.

#ifndef VOLERY_CLIENT_CLI_JOB_VARIABLES_H_
#define VOLERY_CLIENT_CLI_JOB_VARIABLES_H_

#include "absl/status/status.h"
#include "client/cli/job/value.h"
#include "volery/v1/problem.pb.h"

namespace volery::cli {

// From a map by name, or a list of maps that each have a `name`.
absl::Status ReadVariables(const Value& variables, v1::Problem& problem);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_VARIABLES_H_
