// Evaluates points by running an external command.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_COMMAND_EVALUATOR_H_
#define VOLERY_CLIENT_CLI_EVALUATION_COMMAND_EVALUATOR_H_

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/evaluation/placeholders.h"
#include "client/cli/evaluation/process.h"
#include "client/cli/job/job.h"
#include "volery/objective.h"

namespace volery::cli {

class CommandEvaluator {
 public:
  // Checks what can be checked before the command runs.
  static absl::StatusOr<std::unique_ptr<CommandEvaluator>> Create(
      const Command& command, const v1::Problem& problem);

  // Gives persistent processes a moment to end by themselves.
  ~CommandEvaluator();

  // Must be called before the first evaluation.
  void SetSession(const v1::Session& session);

  // Thread-safe. An error means that no point can be evaluated: the command
  // cannot be started, or it has never worked and has failed for the first
  // swarm's worth of points to start.
  absl::StatusOr<Outcome> Evaluate(std::span<const double> x,
                                   const EvaluationContext& context);

  // After the run: how many points failed here, and the last reason.
  int64_t failure_count() const { return failure_count_; }
  const std::string& last_failure() const { return last_failure_; }

 private:
  CommandEvaluator(Command command, v1::Problem problem);

  absl::Status ParseTemplates();
  absl::StatusOr<std::unique_ptr<Process>> Start(std::span<const double> x,
                                                 int64_t id) const;
  std::unique_ptr<Process> TakeIdle();
  std::vector<std::string> Values(std::span<const double> x) const;
  std::string Input(std::span<const double> x, int64_t id) const;
  absl::StatusOr<Outcome> Ask(Process& process, std::span<const double> x,
                              const EvaluationContext& context) const;
  // `turn` is how many evaluations started before this one.
  absl::Status Count(const Outcome& outcome, int64_t turn);

  Command command_;
  const v1::Problem problem_;
  const std::vector<std::string> names_;
  const std::vector<std::string> environment_names_;
  std::vector<Template> arguments_;
  std::map<std::string, Template> env_;
  std::string session_;
  int64_t swarm_size_ = 0;
  std::atomic<int64_t> started_ = 0;

  std::mutex mutex_;  // Guards the rest.
  std::vector<std::unique_ptr<Process>> idle_;
  bool has_worked_ = false;
  int64_t failure_count_ = 0;
  // Among the first `swarm_size_` to start, since failures tend to end first.
  int64_t early_failures_ = 0;
  std::string last_failure_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_COMMAND_EVALUATOR_H_
