// The subcommands that take a job: run, work and create.

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/commands/check.h"
#include "client/cli/commands/commands.h"
#include "client/cli/commands/connect.h"
#include "client/cli/commands/final_report.h"
#include "client/cli/evaluation/command_evaluator.h"
#include "client/cli/job/job.h"
#include "client/cli/output/display.h"
#include "client/cli/output/terminal.h"
#include "common/status_macros.h"
#include "proto/format/json.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

constexpr int kBoundsCross = -2;
constexpr int kStopped = -1;

absl::Status CheckObjective(const Job& job) {
  const Command& command = job.command;
  if (job.function == nullptr) {
    if (!command.arguments.empty()) return absl::OkStatus();
    return absl::InvalidArgumentError(
        "there is no objective: give --function NAME, a command after --, or "
        "a job file");
  }
  const std::pair<bool, const char*> keys[] = {
      {command.persistent, "persistent"},
      {command.timeout.has_value(), "command_timeout"},
      {!command.env.empty(), "env"},
      {command.constraints + command.equalities > 0, "constraints"},
      {command.has_own_folders() || command.keep_folders, "templates"},
      {!command.values.empty() || !command.value_file.empty(), "value"},
      {!command.report.empty(), "report"},
      {!command.attributes.empty(), "attributes"},
      {job.problem.objectives_size() > 0, "objectives"},
  };
  for (const auto& [is_given, key] : keys) {
    if (!is_given) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        key, " and its like apply to a command, not to a built-in function"));
  }
  return absl::OkStatus();
}

Objective BuiltIn(const TestFunction& function, int jobs) {
  if (jobs > 1) return function.evaluate;
  return Objective::Vectorized(
      [&function](std::span<const double> points, std::span<double> values) {
        const size_t nvars = points.size() / values.size();
        for (size_t i = 0; i < values.size(); ++i) {
          values[i] = function.evaluate(points.subspan(i * nvars, nvars));
        }
      });
}

// One stint of this process as a worker, with all that it prints.
class Stint {
 public:
  using Call = std::function<absl::StatusOr<v1::Result>(const Objective&,
                                                        const RunSettings&)>;

  Stint(const Job& job, const Arguments& arguments)
      : job_(job),
        level_(job.display.value_or(DisplayLevel::kFinal)),
        json_(arguments.IsOn("json")),
        lasting_(SessionsLast(arguments)) {}

  absl::Status Prepare(const v1::Problem& problem) {
    if (job_.function != nullptr) return absl::OkStatus();
    VOLERY_ASSIGN_OR_RETURN(evaluator_,
                            CommandEvaluator::Create(job_, problem));
    return absl::OkStatus();
  }

  absl::Status Perform(const Client& client, const Call& call) {
    const absl::StatusOr<v1::Result> result = CallWithDisplay(call);
    if (result.ok() && evaluator_) evaluator_->Finish(*result);
    if (result.ok()) return Report(client, *result);
    if (absl::IsCancelled(result.status())) ReportInterruption();
    return result.status();
  }

 private:
  absl::StatusOr<v1::Result> CallWithDisplay(const Call& call) {
    Display display(level_, job_.display_interval, json_);
    const int jobs = JobCount(job_);
    RunSettings settings = {.session = job_.session,
                            .threads = jobs,
                            .batch_size = job_.batch_size,
                            .worker_name = job_.worker_name,
                            .stop_token = StopOnInterrupt(),
                            .known = job_.known};
    settings.on_session = [&](const v1::Session& session) {
      OnSession(session);
      display.OnSession(session);
    };
    settings.on_progress = [&](const v1::OptimValues& values) {
      *session_.mutable_optim_values() = values;
      display.OnProgress(values);
    };
    if (!evaluator_) return call(BuiltIn(*job_.function, jobs), settings);
    // A round trip costs little beside a command, so leave the rest to others.
    settings.batch_size = job_.batch_size.value_or(jobs);
    return call(
        [&](std::span<const double> x, const EvaluationContext& context) {
          absl::StatusOr<Outcome> outcome = evaluator_->Evaluate(x, context);
          display.OnEvaluation();
          return outcome;
        },
        settings);
  }

  void OnSession(const v1::Session& session) {
    session_ = session;
    if (evaluator_) evaluator_->SetSession(session);
    if (level_ == DisplayLevel::kOff) return;
    if (lasting_ && job_.session.empty()) Warn("session " + session.id());
    if (session.state() == v1::Session::STATE_PAUSED) {
      Warn("the session is paused; waiting for volery resume");
    }
  }

  absl::Status Report(const Client& client, const v1::Result& result) const {
    if (json_) Print(FinalReport(client, session_, result, /*json=*/true));
    if (result.exitflag() == kBoundsCross) {
      return absl::InvalidArgumentError(result.message());
    }
    const std::string failures = FailuresText();
    if (result.x().empty() && result.exitflag() != kStopped) {
      return absl::AbortedError(absl::StrCat(
          result.message(), failures.empty() ? "" : "\n", failures));
    }
    if (level_ == DisplayLevel::kOff) return absl::OkStatus();
    if (!failures.empty()) Warn(failures);
    if (!json_) {
      Print(
          absl::StrCat(level_ == DisplayLevel::kIter ? "\n" : "",
                       FinalReport(client, session_, result, /*json=*/false)));
    }
    return absl::OkStatus();
  }

  std::string FailuresText() const {
    if (!evaluator_ || evaluator_->failure_count() == 0) return "";
    return absl::StrCat(evaluator_->failure_count(),
                        " of the evaluations failed; in the last, ",
                        evaluator_->last_failure());
  }

  // With a private server in memory, this is all that is left of the run.
  void ReportInterruption() const {
    if (PrintError() != 0 || session_.id().empty()) return;
    const v1::OptimValues& values = session_.optim_values();
    const std::span x(values.bestx().data(), values.bestx_size());
    if (!x.empty()) {
      Warn(absl::StrCat("the best value so far is ",
                        format::NumberText(values.bestfval()), ", at ",
                        format::PointJson(session_.problem(), x)));
    }
    if (lasting_) {
      Warn("session " + session_.id() +
           " is kept; volery work or run --session goes on with it");
    }
  }

  const Job& job_;
  const DisplayLevel level_;
  const bool json_;
  const bool lasting_;
  std::unique_ptr<CommandEvaluator> evaluator_;
  v1::Session session_;
};

absl::StatusOr<Job> JobOf(const Arguments& arguments) {
  return LoadJob(arguments.job_file, arguments.flags, arguments.command);
}

absl::Status Complete(Job& job) {
  VOLERY_RETURN_IF_ERROR(CompleteProblem(job));
  for (const std::string& note : job.notes) Warn(note);
  return absl::OkStatus();
}

}  // namespace

absl::Status Run(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(Job job, JobOf(arguments));
  VOLERY_RETURN_IF_ERROR(CheckObjective(job));
  VOLERY_RETURN_IF_ERROR(Complete(job));
  if (arguments.IsOn("check")) return Check(job, arguments.IsOn("json"));
  Stint stint(job, arguments);
  VOLERY_RETURN_IF_ERROR(stint.Prepare(job.problem));
  VOLERY_ASSIGN_OR_RETURN(const Client client, Connect(arguments));
  return stint.Perform(
      client, [&](const Objective& objective, const RunSettings& settings) {
        return client.Minimize(objective, job.problem, job.options, settings);
      });
}

absl::Status Work(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(Job job, JobOf(arguments));
  VOLERY_RETURN_IF_ERROR(CheckObjective(job));
  job.session = arguments.session;
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session, client.Get(job.session));
  Stint stint(job, arguments);
  VOLERY_RETURN_IF_ERROR(stint.Prepare(session.problem()));
  return stint.Perform(
      client, [&](const Objective& objective, const RunSettings& settings) {
        return client.Work(objective, job.session, settings);
      });
}

absl::Status Create(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(Job job, JobOf(arguments));
  VOLERY_RETURN_IF_ERROR(Complete(job));
  VOLERY_ASSIGN_OR_RETURN(const Client client,
                          SessionsLast(arguments)
                              ? Connect(arguments)
                              : ConnectToExisting(arguments));
  VOLERY_ASSIGN_OR_RETURN(v1::Session session,
                          client.Create(job.problem, job.options, job.session));
  if (!job.known.empty()) {
    VOLERY_RETURN_IF_ERROR(client.Add(session.id(), job.known).status());
    VOLERY_ASSIGN_OR_RETURN(session, client.Get(session.id()));
  }
  for (const std::string& notice : session.notices()) Warn(notice);
  Print(
      (arguments.IsOn("json") ? format::ToJson(session).str() : session.id()) +
      "\n");
  if (session.result().exitflag() == kBoundsCross) {
    return absl::InvalidArgumentError(session.result().message());
  }
  return absl::OkStatus();
}

}  // namespace volery::cli
