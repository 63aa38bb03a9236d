// The flags that choose sessions by state, id and age.

#ifndef VOLERY_CLIENT_CLI_COMMANDS_SESSION_FILTER_H_
#define VOLERY_CLIENT_CLI_COMMANDS_SESSION_FILTER_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "client/cli/command_line.h"
#include "volery/v1/session.pb.h"

namespace volery::cli {

class SessionFilter {
 public:
  static std::vector<Flag> Flags();
  static absl::StatusOr<SessionFilter> Read(const Arguments& arguments);

  // Whether no flag was given, so that every session matches.
  bool empty() const;
  bool Matches(const v1::Session& session) const;

 private:
  absl::Status ReadFlag(const Value& flag);

  // A session must have one of each, if there are any.
  std::vector<std::string> states_;
  std::vector<std::string> patterns_;
  // Bounds on the time of its last change.
  std::optional<absl::Time> before_;
  std::optional<absl::Time> after_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_COMMANDS_SESSION_FILTER_H_
