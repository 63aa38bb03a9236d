// Parses the command line against a description of the subcommands.

#ifndef VOLERY_CLIENT_CLI_COMMAND_LINE_H_
#define VOLERY_CLIENT_CLI_COMMAND_LINE_H_

#include <functional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/flag.h"
#include "client/cli/job/value.h"

namespace volery::cli {

struct Arguments {
  // The last value of a flag, or null.
  const Value* Find(const std::string& name) const;
  // Empty or false if the flag was not given.
  std::string Text(const std::string& name) const;
  bool IsOn(const std::string& name) const;

  std::string session;
  std::string job_file;
  std::vector<std::string> operands;
  // In the order of their description. A switch is "true" or "false".
  std::vector<Value> flags;
  // What follows "--".
  std::vector<std::string> command;
};

struct Subcommand {
  std::string name;
  std::string summary;
  // One a line.
  std::string examples;
  std::function<absl::Status(const Arguments&)> run;
  std::vector<Flag> flags = {};
  bool takes_session = true;
  bool takes_job_file = false;
  bool takes_command = false;
  // If it takes further words, what its usage calls them, such as "FILE...".
  std::string operands = {};
};

// Runs the subcommand that `words` name, or prints the help or the version.
// Bad usage is INVALID_ARGUMENT.
absl::Status RunCommandLine(const std::vector<Subcommand>& subcommands,
                            std::vector<std::string> words);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_COMMAND_LINE_H_
