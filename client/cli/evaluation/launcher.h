// How a command gets its point: in arguments, the environment, standard input
// and files.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_LAUNCHER_H_
#define VOLERY_CLIENT_CLI_EVALUATION_LAUNCHER_H_

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/evaluation/input_files.h"
#include "client/cli/evaluation/process.h"
#include "client/cli/evaluation/template.h"
#include "client/cli/job/command.h"
#include "volery/v1/problem.pb.h"

namespace volery::cli {

// An inactive variable is left out wherever values go by name: in JSON, in the
// environment, and in an argument such as --gamma={gamma}.
class Launcher {
 public:
  // Checks what can be checked before the command runs.
  static absl::StatusOr<Launcher> Create(const Command& command,
                                         const v1::Problem& problem);

  // The filling of a persistent command has no `x`.
  absl::StatusOr<std::unique_ptr<Process>> Start(
      const Filling& filling, const std::string& session,
      const std::string& folder) const;

  absl::StatusOr<std::vector<std::string>> Arguments(
      const Filling& filling) const;
  // The command's own `env`, without the entries that are left out.
  absl::StatusOr<std::map<std::string, std::string>> Env(
      const Filling& filling) const;
  std::string Input(const Filling& filling) const;
  const InputFiles& files() const { return files_; }

  // For a job with templates: the variables that no placeholder passes on, as a
  // warning, or empty.
  std::string UnusedVariables() const;
  // A hint if an argument names a file that only the job's folder has, or
  // empty.
  std::string FileLeftBehind() const;

 private:
  Launcher() = default;

  absl::Status ParseWords(const v1::Problem& problem);
  absl::Status FindProgram();
  absl::StatusOr<std::vector<std::string>> Environment(
      const Filling& filling, const std::string& session) const;
  bool Uses(int variable) const;

  Command command_;
  std::vector<std::string> names_;
  std::vector<std::string> environment_names_;
  std::vector<Template> arguments_;
  std::map<std::string, Template> env_;
  InputFiles files_;
  // What a relative program's path starts at, if not where it runs.
  std::string program_folder_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_LAUNCHER_H_
