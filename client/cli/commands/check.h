// `volery run --check`.

#ifndef VOLERY_CLIENT_CLI_COMMANDS_CHECK_H_
#define VOLERY_CLIENT_CLI_COMMANDS_CHECK_H_

#include "absl/status/status.h"
#include "client/cli/job/job.h"

namespace volery::cli {

// Evaluates the job's first point, and shows all that went in and came out. It
// leaves no session and no folder. ABORTED if the point fails.
absl::Status Check(const Job& job, bool json);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_COMMANDS_CHECK_H_
