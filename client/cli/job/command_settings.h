// The settings that say how a command is run.

#ifndef VOLERY_CLIENT_CLI_JOB_COMMAND_SETTINGS_H_
#define VOLERY_CLIENT_CLI_JOB_COMMAND_SETTINGS_H_

#include <vector>

#include "absl/status/status.h"
#include "client/cli/job/job_settings.h"

namespace volery::cli {

absl::Status SetCommand(const Value& value, Job& job);

std::vector<JobSetting> CommandSettings();

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_COMMAND_SETTINGS_H_
