// The settings that say what is read from a command, and where.

#ifndef VOLERY_CLIENT_CLI_JOB_READING_SETTINGS_H_
#define VOLERY_CLIENT_CLI_JOB_READING_SETTINGS_H_

#include <vector>

#include "client/cli/job/job_settings.h"

namespace volery::cli {

// These also shape the problem.
std::vector<JobSetting> ConstraintSettings();

std::vector<JobSetting> ReadingSettings();

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_READING_SETTINGS_H_
