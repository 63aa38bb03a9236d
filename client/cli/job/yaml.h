// Reads YAML, and so JSON, into a Value.

#ifndef VOLERY_CLIENT_CLI_JOB_YAML_H_
#define VOLERY_CLIENT_CLI_JOB_YAML_H_

#include <string>

#include "absl/status/statusor.h"
#include "client/cli/job/value.h"

namespace volery::cli {

// `text` holds one document, in UTF-8 but for its comments. Aliases and merge
// keys are expanded. Repeated keys, deep nesting and aliases that expand too
// far are refused.
absl::StatusOr<Value> ParseYaml(const std::string& text);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_YAML_H_
