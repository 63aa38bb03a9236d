#include "client/cli/evaluation/command_evaluator.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/cli/evaluation/reply.h"
#include "client/cli/output/terminal.h"
#include "common/status_macros.h"
#include "proto/format/json.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

namespace fs = std::filesystem;

constexpr double kSecondsToFinish = 2;
// Stands for the first swarm of an algorithm that reports no size.
constexpr int kUsualSwarmSize = 20;

bool IsProgram(const fs::path& path) {
  std::error_code ignored;
  return access(path.c_str(), X_OK) == 0 && !fs::is_directory(path, ignored);
}

absl::Status CheckProgram(const std::string& program, const fs::path& folder) {
  std::error_code ignored;
  if (!folder.empty() && !fs::is_directory(folder, ignored)) {
    return absl::InvalidArgumentError(
        absl::StrCat("the directory ", folder.string(), " does not exist"));
  }
  const bool is_here = fs::exists(folder / program, ignored);
  std::string cause =
      is_here ? "it is not executable" : "there is no such file";
  if (absl::StrContains(program, '/')) {
    if (IsProgram(folder / program)) return absl::OkStatus();
  } else {
    const char* path = std::getenv("PATH");
    for (const auto entry : absl::StrSplit(path ? path : "/usr/bin", ':')) {
      if (IsProgram(folder / std::string(entry) / program)) {
        return absl::OkStatus();
      }
    }
    cause = "it is not on PATH";
    if (is_here) absl::StrAppend(&cause, "; did you mean ./", program, "?");
  }
  return absl::InvalidArgumentError(
      absl::StrCat("cannot run ", program, ": ", cause));
}

// Names that would clash are empty, so that none has another's value.
std::vector<std::string> EnvironmentNames(std::vector<std::string> names) {
  std::map<std::string, int> uses;
  for (std::string& name : names) {
    std::ranges::replace_if(
        name, [](char letter) { return !absl::ascii_isalnum(letter); }, '_');
    name.insert(0, "VOLERY_X_");
    ++uses[name];
  }
  for (std::string& name : names) {
    if (uses[name] > 1) name.clear();
  }
  return names;
}

// It may be meant as a reply, and the run would then wait with no word of why.
void WarnOnceOfIgnoredJson(std::string_view line) {
  static std::atomic_flag warned;
  if (warned.test_and_set()) return;
  Warn(absl::StrCat(
      "ignoring lines of the command that are not JSON objects with \"fval\" "
      "or \"failure\", such as ",
      std::string(line.substr(0, 80))));
}

// Consumes the lines of `output` up to the first reply, if there is one.
bool TakeReply(std::string& output, std::string& reply) {
  size_t begin = 0;
  for (size_t end;
       reply.empty() && (end = output.find('\n', begin)) != std::string::npos;
       begin = end + 1) {
    const std::string_view line(output.data() + begin, end - begin);
    if (IsReply(line)) {
      reply = line;
    } else if (line.starts_with('{')) {
      WarnOnceOfIgnoredJson(line);
    }
  }
  output.erase(0, begin);
  return !reply.empty();
}

}  // namespace

CommandEvaluator::CommandEvaluator(Command command, v1::Problem problem)
    : command_(std::move(command)),
      problem_(std::move(problem)),
      names_(format::VariableNames(problem_)),
      environment_names_(EnvironmentNames(names_)) {}

absl::StatusOr<std::unique_ptr<CommandEvaluator>> CommandEvaluator::Create(
    const Command& command, const v1::Problem& problem) {
  if (command.persistent && command.input == Command::Input::kNone) {
    return absl::InvalidArgumentError(
        "stdin is none, but a persistent command gets its points there");
  }
  if (!problem.constrained() && command.constraints + command.equalities > 0) {
    return absl::InvalidArgumentError(
        "the command reports constraints, but the session has none");
  }
  std::unique_ptr<CommandEvaluator> evaluator(
      new CommandEvaluator(command, problem));
  VOLERY_RETURN_IF_ERROR(evaluator->ParseTemplates());
  if (!evaluator->arguments_[0].has_placeholders()) {
    VOLERY_RETURN_IF_ERROR(
        CheckProgram(command.arguments[0], command.directory));
  }
  return evaluator;
}

absl::Status CommandEvaluator::ParseTemplates() {
  const auto parse = [&](const std::string& text) {
    absl::StatusOr<Template> parsed = Template::Parse(text, names_);
    if (parsed.ok() && parsed->has_placeholders() && command_.persistent) {
      parsed = absl::InvalidArgumentError(
          "a persistent command gets its points on standard input, so it "
          "cannot have a placeholder: " +
          text);
    }
    return parsed;
  };
  for (const std::string& text : command_.arguments) {
    VOLERY_ASSIGN_OR_RETURN(arguments_.emplace_back(), parse(text));
  }
  for (const auto& [name, text] : command_.env) {
    VOLERY_ASSIGN_OR_RETURN(env_[name], parse(text));
  }
  return absl::OkStatus();
}

CommandEvaluator::~CommandEvaluator() {
  for (const auto& process : idle_) process->CloseInput();
  double patience = kSecondsToFinish;
  for (const auto& process : idle_) {
    if (process->Run({.timeout = patience}) != Process::Event::kExited) {
      patience = 0;
    }
  }
}

void CommandEvaluator::SetSession(const v1::Session& session) {
  session_ = session.id();
  const v1::Options& options = session.options();
  swarm_size_ =
      options.has_swarm_size() ? options.swarm_size() : kUsualSwarmSize;
  if (!command_.timeout && options.has_evaluation_timeout()) {
    command_.timeout = options.evaluation_timeout();
  }
}

absl::StatusOr<Outcome> CommandEvaluator::Evaluate(
    std::span<const double> x, const EvaluationContext& context) {
  const int64_t turn = started_++;
  std::unique_ptr<Process> process = TakeIdle();
  if (!process) {
    VOLERY_ASSIGN_OR_RETURN(
        process, Start(command_.persistent ? x.first(0) : x, context.id));
  }
  VOLERY_ASSIGN_OR_RETURN(Outcome outcome, Ask(*process, x, context));
  const std::string errors = process->TakeErrors();
  if (!outcome.failure.empty()) {
    const auto detail = absl::StripAsciiWhitespace(errors);
    outcome.failure = absl::StrCat("the command ", outcome.failure,
                                   detail.empty() ? "" : ":\n", detail);
  }
  const std::lock_guard lock(mutex_);
  if (!process->HasEnded()) idle_.push_back(std::move(process));
  VOLERY_RETURN_IF_ERROR(Count(outcome, turn));
  return outcome;
}

std::unique_ptr<Process> CommandEvaluator::TakeIdle() {
  const std::lock_guard lock(mutex_);
  std::erase_if(idle_, [](const auto& process) { return process->HasEnded(); });
  if (idle_.empty()) return nullptr;
  std::unique_ptr<Process> process = std::move(idle_.back());
  idle_.pop_back();
  return process;
}

std::vector<std::string> CommandEvaluator::Values(
    std::span<const double> x) const {
  std::vector<std::string> values(x.size());
  for (size_t i = 0; i < x.size(); ++i) {
    values[i] = format::ValueText(problem_, i, x[i]);
  }
  return values;
}

// `x` is empty for a persistent process.
absl::StatusOr<std::unique_ptr<Process>> CommandEvaluator::Start(
    std::span<const double> x, int64_t id) const {
  const std::vector<std::string> values = Values(x);
  std::vector<std::string> arguments;
  for (const Template& argument : arguments_) {
    std::ranges::move(argument.Fill(id, values), std::back_inserter(arguments));
  }

  std::map<std::string, std::string> added = {{"VOLERY_SESSION", session_}};
  if (!x.empty()) added["VOLERY_ID"] = absl::StrCat(id);
  for (size_t i = 0; i < x.size(); ++i) {
    const std::string& name = environment_names_[i];
    if (!name.empty()) added[name] = values[i];
  }
  for (const auto& [name, value] : env_) {
    added[name] = absl::StrJoin(value.Fill(id, values), " ");
  }
  std::vector<std::string> environment = internal::Environment();
  std::erase_if(environment, [&](const std::string& entry) {
    return added.contains(entry.substr(0, entry.find('=')));
  });
  for (const auto& [name, value] : added) {
    environment.push_back(absl::StrCat(name, "=", value));
  }
  auto process = Process::Start(std::move(arguments), std::move(environment),
                                command_.directory);
  // The program itself was found before the run, so its interpreter is missing.
  if (absl::IsNotFound(process.status()) ||
      process.status().code() == absl::ErrnoToStatusCode(ENOEXEC)) {
    return absl::InvalidArgumentError(absl::StrCat(
        process.status().message(),
        "; a script needs a valid #! line, with no carriage return"));
  }
  return process;
}

std::string CommandEvaluator::Input(std::span<const double> x,
                                    int64_t id) const {
  switch (command_.input) {
    case Command::Input::kJson:
      return format::JsonObject()
                 .Add("id", absl::StrCat(id))
                 .Add("x", format::PointJson(problem_, x))
                 .str() +
             "\n";
    case Command::Input::kText:
      return absl::StrJoin(Values(x), " ") + "\n";
    default:
      return "";
  }
}

absl::StatusOr<Outcome> CommandEvaluator::Ask(
    Process& process, std::span<const double> x,
    const EvaluationContext& context) const {
  const std::string input = Input(x, context.id);
  const ExpectedReply expected = {context.id, problem_.constrained(),
                                  command_.constraints, command_.equalities};
  std::string reply;
  Process::Exchange exchange = {.input = input,
                                .timeout = command_.timeout.value_or(INFINITY),
                                .stop_token = context.stop_token};
  if (command_.persistent) {
    exchange.has_answer = [&](std::string& output) {
      return TakeReply(output, reply);
    };
  }
  const Process::Event event = process.Run(exchange);
  if (event == Process::Event::kAnswered) {
    Reply answer = ReadReply(reply, expected);
    // The next line might be the real answer, and be taken for another point's.
    if (!answer.understood) process.End();
    return std::move(answer.outcome);
  }
  const std::string ending = process.End();
  if (event == Process::Event::kStopped) return absl::CancelledError();
  if (event == Process::Event::kTimedOut) {
    return Outcome::Failed(
        absl::StrCat("timed out after ", exchange.timeout, " s"));
  }
  if (!ending.empty()) return Outcome::Failed(ending);
  if (command_.persistent) return Outcome::Failed("exited without a reply");
  return ReadReply(process.output(), expected).outcome;
}

absl::Status CommandEvaluator::Count(const Outcome& outcome, int64_t turn) {
  if (outcome.failure.empty()) {
    has_worked_ = true;
    return absl::OkStatus();
  }
  last_failure_ = outcome.failure;
  ++failure_count_;
  if (turn < swarm_size_) ++early_failures_;
  if (early_failures_ < swarm_size_ || has_worked_) return absl::OkStatus();
  return absl::AbortedError(absl::StrCat("each of the first ", swarm_size_,
                                         " evaluations failed; in the last, ",
                                         last_failure_));
}

}  // namespace volery::cli
