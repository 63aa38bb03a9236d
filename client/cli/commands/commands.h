// What each subcommand does. main.cc describes their flags.

#ifndef VOLERY_CLIENT_CLI_COMMANDS_COMMANDS_H_
#define VOLERY_CLIENT_CLI_COMMANDS_COMMANDS_H_

#include "absl/status/status.h"
#include "client/cli/command_line.h"

namespace volery::cli {

// job_commands.cc
absl::Status Run(const Arguments& arguments);
absl::Status Work(const Arguments& arguments);
absl::Status Create(const Arguments& arguments);

// session_commands.cc
absl::Status List(const Arguments& arguments);
absl::Status Show(const Arguments& arguments);
absl::Status Watch(const Arguments& arguments);
absl::Status Pause(const Arguments& arguments);
absl::Status Resume(const Arguments& arguments);
absl::Status Stop(const Arguments& arguments);
absl::Status Delete(const Arguments& arguments);
absl::Status Health(const Arguments& arguments);

// file_commands.cc
absl::Status Export(const Arguments& arguments);
absl::Status Plot(const Arguments& arguments);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_COMMANDS_COMMANDS_H_
