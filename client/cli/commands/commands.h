// What each subcommand does. main.cc describes their flags.

#ifndef VOLERY_CLIENT_CLI_COMMANDS_COMMANDS_H_
#define VOLERY_CLIENT_CLI_COMMANDS_COMMANDS_H_

#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "absl/strings/string_view.h"
#include "client/cli/command_line.h"

namespace volery::cli {

// The exit codes of `ask` when it has no point, for a shell loop to test.
inline constexpr char kExitSessionEnded = 3;
inline constexpr char kExitNoPointYet = 4;
inline constexpr char kExitCodePayload[] = "volery/exit-code";

// An error that ends the program with this code.
inline absl::Status ExitWith(char code, absl::string_view message) {
  absl::Status status = absl::OutOfRangeError(message);
  status.SetPayload(kExitCodePayload, absl::Cord(absl::string_view(&code, 1)));
  return status;
}

// job_commands.cc
absl::Status Run(const Arguments& arguments);
absl::Status Work(const Arguments& arguments);
absl::Status Create(const Arguments& arguments);

// session_commands.cc
absl::Status Show(const Arguments& arguments);
absl::Status Watch(const Arguments& arguments);
absl::Status Pause(const Arguments& arguments);
absl::Status Resume(const Arguments& arguments);
absl::Status Stop(const Arguments& arguments);
absl::Status Extend(const Arguments& arguments);
absl::Status Health(const Arguments& arguments);

// point_commands.cc
absl::Status Ask(const Arguments& arguments);
absl::Status Tell(const Arguments& arguments);
absl::Status Add(const Arguments& arguments);

// housekeeping_commands.cc
absl::Status List(const Arguments& arguments);
absl::Status Delete(const Arguments& arguments);
absl::Status Copy(const Arguments& arguments);

// file_commands.cc
absl::Status Export(const Arguments& arguments);
absl::Status Plot(const Arguments& arguments);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_COMMANDS_COMMANDS_H_
