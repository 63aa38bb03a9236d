#include "client/cli/evaluation/command_evaluator.h"

#include <algorithm>
#include <utility>
#include <variant>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/output/terminal.h"
#include "client/cpp/utf8.h"
#include "common/status_macros.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

// Stands for the first swarm of an algorithm that reports no size.
constexpr int kUsualSwarmSize = 20;
// So many equal values get a warning at once, and so few at the end.
constexpr size_t kFirstValues = 8;
constexpr size_t kFewestFirstValues = 3;

}  // namespace

CommandEvaluator::CommandEvaluator(const Job& job,
                                   std::unique_ptr<CommandRunner> runner)
    : keep_(job.command.keep_folders.value_or(Command::Keep::kBest)),
      is_quiet_(job.display == DisplayLevel::kOff),
      runner_(std::move(runner)) {}

absl::StatusOr<std::unique_ptr<CommandEvaluator>> CommandEvaluator::Create(
    const Job& job, const v1::Problem& problem) {
  VOLERY_ASSIGN_OR_RETURN(
      std::unique_ptr<CommandRunner> runner,
      CommandRunner::Create(job.command, problem, JobCount(job)));
  return std::unique_ptr<CommandEvaluator>(
      new CommandEvaluator(job, std::move(runner)));
}

void CommandEvaluator::SetSession(const v1::Session& session) {
  runner_->SetSession(session);
  keeper_.emplace(keep_, session);
  const v1::Options& options = session.options();
  swarm_size_ =
      options.has_swarm_size() ? options.swarm_size() : kUsualSwarmSize;
}

absl::StatusOr<Outcome> CommandEvaluator::Evaluate(
    std::span<const double> x, const EvaluationContext& context) {
  const int64_t turn = started_++;
  VOLERY_ASSIGN_OR_RETURN(Trial trial, runner_->Run(x, context));
  if (!trial.folder.path().empty() && keeper_) {
    if (keep_ != Command::Keep::kNone) {
      trial.outcome.attributes["folder"] =
          internal::ToValidUtf8(trial.folder.path().string());
    }
    keeper_->Add(std::move(trial.folder), context.id, x, trial.outcome);
  }
  const std::lock_guard lock(mutex_);
  VOLERY_RETURN_IF_ERROR(Count(trial.outcome, turn));
  NoteValues(trial);
  return std::move(trial.outcome);
}

absl::Status CommandEvaluator::Count(const Outcome& outcome, int64_t turn) {
  if (outcome.failure.empty()) {
    has_worked_ = true;
    return absl::OkStatus();
  }
  last_failure_ = outcome.failure;
  if (const auto folder = outcome.attributes.find("folder");
      folder != outcome.attributes.end() &&
      std::holds_alternative<std::string>(folder->second)) {
    last_failure_ += "\nits folder is " + std::get<std::string>(folder->second);
  }
  ++failure_count_;
  if (turn < swarm_size_) ++early_failures_;
  if (early_failures_ < swarm_size_ || has_worked_) return absl::OkStatus();
  return absl::AbortedError(absl::StrCat("each of the first ", swarm_size_,
                                         " evaluations failed; in the last, ",
                                         last_failure_));
}

void CommandEvaluator::NoteValues(const Trial& trial) {
  const Outcome& outcome = trial.outcome;
  if (!outcome.failure.empty() || outcome.stopped ||
      first_values_.size() == kFirstValues) {
    return;
  }
  first_values_.push_back(outcome.fvals.empty() ? std::vector{outcome.fval}
                                                : outcome.fvals);
  if (first_values_.size() == kFirstValues) WarnOfEqualValues();
  if (first_values_.size() > 1 || is_quiet_) return;
  std::vector<std::string> texts;
  for (const double value : first_values_[0]) {
    texts.push_back(format::NumberText(value));
  }
  Warn(absl::StrCat("the first evaluation gave ", absl::StrJoin(texts, ", "),
                    ", read from the line \"", trial.line, "\""));
}

void CommandEvaluator::WarnOfEqualValues() const {
  const std::vector<double>& first = first_values_[0];
  for (size_t i = 0; i < first.size(); ++i) {
    if (!std::ranges::all_of(first_values_,
                             [&](auto& row) { return row[i] == first[i]; })) {
      continue;
    }
    Warn(absl::StrCat(
        "the first ", first_values_.size(), " values",
        first.size() > 1
            ? " of " + format::ObjectiveNames(runner_->problem())[i]
            : "",
        " are all equal, ", format::NumberText(first[i]),
        "; volery run --check shows whether the command gets its point and "
        "which number is read"));
  }
}

void CommandEvaluator::Finish(const v1::Result& result) {
  if (first_values_.size() >= kFewestFirstValues &&
      first_values_.size() < kFirstValues) {
    WarnOfEqualValues();
  }
  if (!keeper_) return;
  const std::vector<std::string> folders = keeper_->Finish(result);
  if (folders.empty() || is_quiet_) return;
  Warn(folders.size() == 1
           ? "the folder of the best point is " + folders[0]
           : absl::StrCat("the folders of the best points are ", folders[0],
                          " and ", folders.size() - 1, " more"));
}

}  // namespace volery::cli
