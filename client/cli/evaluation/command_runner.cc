#include "client/cli/evaluation/command_runner.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/evaluation/conversation.h"
#include "client/cli/evaluation/output_files.h"
#include "client/cli/output/terminal.h"
#include "client/cli/reading/plain_text.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

constexpr double kSecondsToFinish = 2;
// Seconds for which a persistent command that has never replied may be idle, at
// first and once it has been seen to wait for input.
constexpr double kIdlePatience = 10;
constexpr double kShortIdlePatience = 0.5;
constexpr size_t kOutputShown = 3000;

std::string EndOf(std::string_view text) {
  text = Trim(text);
  if (text.size() <= kOutputShown) return std::string(text);
  return "..." + PlainText(text.substr(text.size() - kOutputShown));
}

}  // namespace

CommandRunner::CommandRunner(Command command, v1::Problem problem,
                             Launcher launcher, ReplyFormat format)
    : command_(std::move(command)),
      problem_(std::move(problem)),
      launcher_(std::move(launcher)),
      format_(std::move(format)) {}

absl::StatusOr<std::unique_ptr<CommandRunner>> CommandRunner::Create(
    const Command& command, const v1::Problem& problem, int jobs) {
  VOLERY_ASSIGN_OR_RETURN(ReplyFormat format,
                          ReplyFormat::Create(command, problem));
  VOLERY_ASSIGN_OR_RETURN(Launcher launcher,
                          Launcher::Create(command, problem));
  VOLERY_RETURN_IF_ERROR(
      CheckOutputFiles(format, command, launcher.files(), jobs));
  if (const std::string unused = launcher.UnusedVariables(); !unused.empty()) {
    Warn(unused);
  }
  return std::unique_ptr<CommandRunner>(new CommandRunner(
      command, problem, std::move(launcher), std::move(format)));
}

CommandRunner::~CommandRunner() {
  for (const auto& process : idle_) process->CloseInput();
  double patience = kSecondsToFinish;
  for (const auto& process : idle_) {
    if (process->Run({.timeout = patience}) != Process::Event::kExited) {
      patience = 0;
    }
  }
}

void CommandRunner::SetSession(const v1::Session& session) {
  session_ = session.id();
  if (command_.has_own_folders()) folders_.emplace(command_, session_);
  if (!command_.timeout && session.options().has_evaluation_timeout()) {
    command_.timeout = session.options().evaluation_timeout();
  }
}

absl::StatusOr<Trial> CommandRunner::Run(std::span<const double> x,
                                         const EvaluationContext& context) {
  const Filling filling(problem_, context.id, x);
  Trial trial;
  if (folders_) {
    VOLERY_ASSIGN_OR_RETURN(trial.folder, folders_->Make(context.id));
    const absl::Status written =
        launcher_.files().WriteTo(trial.folder.path(), filling);
    if (absl::IsOutOfRange(written)) {
      trial.outcome = Outcome::Failed(std::string(written.message()));
      return trial;
    }
    VOLERY_RETURN_IF_ERROR(written);
  }
  VOLERY_RETURN_IF_ERROR(command_.persistent
                             ? RunPersistent(filling, context, trial)
                             : RunOnce(filling, context, trial));
  if (!trial.outcome.failure.empty()) Explain(trial);
  return trial;
}

absl::Status CommandRunner::RunOnce(const Filling& filling,
                                    const EvaluationContext& context,
                                    Trial& trial) {
  const std::string folder =
      folders_ ? trial.folder.path().string() : command_.base();
  const OutputFiles files(format_, folder, context.id);
  VOLERY_ASSIGN_OR_RETURN(const std::unique_ptr<Process> process,
                          launcher_.Start(filling, session_, folder));
  ReplyReader reader(format_, context.id);
  VOLERY_ASSIGN_OR_RETURN(
      std::optional<Outcome> outcome,
      AwaitExit({*process, reader, context, launcher_.Input(filling),
                 command_.timeout.value_or(INFINITY)}));
  trial.output = EndOf(reader.output());
  trial.errors = Trim(process->TakeErrors());
  if (outcome) {
    trial.outcome = *std::move(outcome);
  } else {
    Read(reader, files.Written(), trial);
  }
  return absl::OkStatus();
}

absl::Status CommandRunner::RunPersistent(const Filling& filling,
                                          const EvaluationContext& context,
                                          Trial& trial) {
  VOLERY_ASSIGN_OR_RETURN(std::unique_ptr<Process> process, TakeIdle());
  ReplyReader reader(format_, context.id);
  const double patience = has_replied_ || command_.timeout ? INFINITY
                          : has_been_stuck_                ? kShortIdlePatience
                                                           : kIdlePatience;
  bool was_stuck = false;
  VOLERY_ASSIGN_OR_RETURN(
      std::optional<Outcome> outcome,
      AwaitReply({*process, reader, context, launcher_.Input(filling),
                  command_.timeout.value_or(INFINITY)},
                 patience, was_stuck));
  if (!reader.ignored_json().empty()) {
    WarnOnce("json",
             "ignoring lines of the command that are not JSON objects with "
             "\"fval\" or \"failure\", such as " +
                 reader.ignored_json());
  }
  trial.output = EndOf(reader.output());
  trial.errors = Trim(process->TakeErrors());
  if (outcome) {
    if (was_stuck) has_been_stuck_ = true;
    trial.outcome = *std::move(outcome);
    return absl::OkStatus();
  }
  has_replied_ = true;
  // After a garbled reply the next line might be the real one, and be taken for
  // another point's.
  if (Read(reader, {}, trial) && !was_stuck) {
    const std::lock_guard lock(mutex_);
    idle_.push_back(std::move(process));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Process>> CommandRunner::TakeIdle() {
  std::unique_ptr<Process> process;
  if (const std::lock_guard lock(mutex_); !idle_.empty()) {
    process = std::move(idle_.back());
    idle_.pop_back();
  }
  if (process && HasStrayReply(*process)) {
    return absl::AbortedError(
        "the command printed a second reply for one point, so its values "
        "cannot be trusted; reply in one line of JSON that has the point's id, "
        "and begin other lines with a word");
  }
  if (process && !process->HasEnded()) return process;
  return launcher_.Start(Filling(problem_, 0, {}), session_, command_.base());
}

// What a process printed before it got a point cannot be its reply to that.
bool CommandRunner::HasStrayReply(Process& process) const {
  process.ReadOutput();
  if (process.output().empty()) return false;
  ReplyReader reader(format_, 0);
  reader.Add(TakeLines(process.output()));
  return reader.has_reply();
}

bool CommandRunner::Read(ReplyReader& reader, const ReplyReader::Paths& paths,
                         Trial& trial) {
  Reply reply = reader.Finish(paths);
  trial.outcome = std::move(reply.outcome);
  trial.line = std::move(reply.line);
  if (trial.outcome.failure.empty()) {
    for (const std::string& name : reader.missing()) {
      WarnOnce("attribute " + name,
               "nothing in an evaluation's output gives the attribute " + name);
    }
  }
  return reply.understood;
}

void CommandRunner::Explain(Trial& trial) const {
  std::string& failure = trial.outcome.failure;
  failure.insert(0, "the command ");
  if (const std::string hint = launcher_.FileLeftBehind(); !hint.empty()) {
    absl::StrAppend(&failure, " (", hint, ")");
  }
  if (!trial.errors.empty()) absl::StrAppend(&failure, ":\n", trial.errors);
}

void CommandRunner::WarnOnce(const std::string& topic,
                             const std::string& message) {
  const std::lock_guard lock(mutex_);
  if (warned_.insert(topic).second) Warn(message);
}

}  // namespace volery::cli
