// Runs a command for one point at a time, on any number of threads.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_COMMAND_RUNNER_H_
#define VOLERY_CLIENT_CLI_EVALUATION_COMMAND_RUNNER_H_

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/evaluation/folder.h"
#include "client/cli/evaluation/launcher.h"
#include "client/cli/evaluation/process.h"
#include "client/cli/job/command.h"
#include "client/cli/reading/reply_format.h"
#include "client/cli/reading/reply_reader.h"
#include "volery/objective.h"

namespace volery::cli {

// All that came of one point.
struct Trial {
  Outcome outcome;
  // The line from which the first value was read.
  std::string line;
  // The ends of standard output and standard error.
  std::string output;
  std::string errors;
  Folder folder;
};

class CommandRunner {
 public:
  // Checks what can be checked before the command runs. Up to `jobs` points
  // will be evaluated at once.
  static absl::StatusOr<std::unique_ptr<CommandRunner>> Create(
      const Command& command, const v1::Problem& problem, int jobs);

  // Gives persistent processes a moment to end by themselves.
  ~CommandRunner();

  // Must be called before the first point.
  void SetSession(const v1::Session& session);

  // An error means that no point can be evaluated, or is CANCELLED.
  absl::StatusOr<Trial> Run(std::span<const double> x,
                            const EvaluationContext& context);

  const Launcher& launcher() const { return launcher_; }
  const v1::Problem& problem() const { return problem_; }

 private:
  CommandRunner(Command command, v1::Problem problem, Launcher launcher,
                ReplyFormat format);

  absl::Status RunOnce(const Filling& filling, const EvaluationContext& context,
                       Trial& trial);
  absl::Status RunPersistent(const Filling& filling,
                             const EvaluationContext& context, Trial& trial);
  absl::StatusOr<std::unique_ptr<Process>> TakeIdle();
  bool HasStrayReply(Process& process) const;
  // Returns whether the reply was understood.
  bool Read(ReplyReader& reader, const ReplyReader::Paths& paths, Trial& trial);
  void Explain(Trial& trial) const;
  void WarnOnce(const std::string& topic, const std::string& message);

  Command command_;
  const v1::Problem problem_;
  const Launcher launcher_;
  const ReplyFormat format_;
  std::string session_;
  std::optional<FolderMaker> folders_;
  std::atomic<bool> has_replied_ = false;
  std::atomic<bool> has_been_stuck_ = false;

  std::mutex mutex_;  // Guards the rest.
  std::vector<std::unique_ptr<Process>> idle_;
  std::set<std::string> warned_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_COMMAND_RUNNER_H_
