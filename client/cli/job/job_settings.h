// The one table behind a job's flags and keys.

#ifndef VOLERY_CLIENT_CLI_JOB_JOB_SETTINGS_H_
#define VOLERY_CLIENT_CLI_JOB_JOB_SETTINGS_H_

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cli/flag.h"
#include "client/cli/job/job.h"
#include "client/cli/job/value.h"

namespace volery::cli {

struct JobSetting {
  enum class Part { kSession, kObjective, kWorker, kDisplay, kFileOnly };

  Flag flag;
  std::function<absl::Status(const Value&, Job&)> apply;
  Part part = Part::kFileOnly;
  // Its flag may be repeated, and `apply` gets them all as one list.
  bool is_list = false;
};

const std::vector<JobSetting>& JobSettings();

// For the files that define the settings.

// Marks `setting` as a list.
JobSetting Repeatable(JobSetting setting);

template <typename Target, typename T>
absl::Status Assign(Target& target, absl::StatusOr<T> value) {
  if (!value.ok()) return value.status();
  target = *std::move(value);
  return absl::OkStatus();
}

// A path in a job file starts at the file's folder.
absl::StatusOr<std::string> PathOf(const Value& value, const Job& job);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_JOB_SETTINGS_H_
