// The one table behind a job's flags and keys.

#ifndef VOLERY_CLIENT_CLI_JOB_JOB_SETTINGS_H_
#define VOLERY_CLIENT_CLI_JOB_JOB_SETTINGS_H_

#include <functional>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/flag.h"
#include "client/cli/job/job.h"
#include "client/cli/job/value.h"

namespace volery::cli {

struct JobSetting {
  enum class Part { kSession, kObjective, kWorker, kDisplay, kFileOnly };

  Flag flag;
  std::function<absl::Status(const Value&, Job&)> apply;
  Part part = Part::kFileOnly;
};

const std::vector<JobSetting>& JobSettings();

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_JOB_SETTINGS_H_
