// Where a command's answer is to be found, checked and compiled.

#ifndef VOLERY_CLIENT_CLI_READING_REPLY_FORMAT_H_
#define VOLERY_CLIENT_CLI_READING_REPLY_FORMAT_H_

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/job/command.h"
#include "client/cli/reading/pattern.h"
#include "volery/v1/problem.pb.h"

namespace volery::cli {

// The `file` of a pick that reads standard output.
inline constexpr char kStandardOutput[] = "-";

struct Selector {
  enum class Role { kValue, kConstraint, kEquality, kAttribute };

  Role role;
  // Its `file` is never empty.
  Pick pick;
  // Unset for a key.
  std::optional<Pattern> pattern;
};

struct ReplyFormat {
  // Refuses what cannot give each of the problem's numbers exactly once.
  static absl::StatusOr<ReplyFormat> Create(const Command& command,
                                            const v1::Problem& problem);

  size_t value_count() const {
    return objectives.empty() ? 1 : objectives.size();
  }
  bool picks_values() const {
    return !selectors.empty() && selectors[0].role == Selector::Role::kValue;
  }

  // Empty for a single objective.
  std::vector<std::string> objectives;
  // If so and both counts are 0, only JSON can say how many there are.
  bool constrained = false;
  size_t constraints = 0;
  size_t equalities = 0;
  bool persistent = false;

  // What is read for a reply, and by each pick that names no file.
  std::string file;
  // In the order of their roles, and values in that of the objectives.
  std::vector<Selector> selectors;
  std::optional<Pattern> report;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_READING_REPLY_FORMAT_H_
