// Evaluates a session's points with a command, and watches for a run that is
// going wrong.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_COMMAND_EVALUATOR_H_
#define VOLERY_CLIENT_CLI_EVALUATION_COMMAND_EVALUATOR_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/evaluation/command_runner.h"
#include "client/cli/evaluation/folder_keeper.h"
#include "client/cli/job/job.h"
#include "volery/objective.h"

namespace volery::cli {

class CommandEvaluator {
 public:
  // Checks what can be checked before the command runs.
  static absl::StatusOr<std::unique_ptr<CommandEvaluator>> Create(
      const Job& job, const v1::Problem& problem);

  // Must be called before the first evaluation.
  void SetSession(const v1::Session& session);

  // Thread-safe. An error means that no point can be evaluated: the command
  // cannot be started, or it has never worked and has failed for the first
  // swarm's worth of points to start.
  absl::StatusOr<Outcome> Evaluate(std::span<const double> x,
                                   const EvaluationContext& context);

  // Call when the session has ended. Settles which folders stay.
  void Finish(const v1::Result& result);

  // After the run: how many points failed here, and the last reason.
  int64_t failure_count() const { return failure_count_; }
  const std::string& last_failure() const { return last_failure_; }

 private:
  CommandEvaluator(const Job& job, std::unique_ptr<CommandRunner> runner);

  // `turn` is how many evaluations started before this one.
  absl::Status Count(const Outcome& outcome, int64_t turn);
  void NoteValues(const Trial& trial);
  void WarnOfEqualValues() const;

  const Command::Keep keep_;
  const bool is_quiet_;
  const std::unique_ptr<CommandRunner> runner_;
  std::optional<FolderKeeper> keeper_;
  int64_t swarm_size_ = 0;
  std::atomic<int64_t> started_ = 0;

  std::mutex mutex_;  // Guards the rest.
  bool has_worked_ = false;
  int64_t failure_count_ = 0;
  // Among the first `swarm_size_` to start, since failures tend to end first.
  int64_t early_failures_ = 0;
  std::string last_failure_;
  // A row for each of the first evaluations that gave values.
  std::vector<std::vector<double>> first_values_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_COMMAND_EVALUATOR_H_
