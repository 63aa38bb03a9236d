// The subcommands that move single points without a worker: ask, tell and add.

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/cli/commands/commands.h"
#include "client/cli/commands/connect.h"
#include "client/cli/files/known_results.h"
#include "client/cli/output/terminal.h"
#include "client/cli/reading/json_reply.h"
#include "common/status_macros.h"
#include "proto/format/json.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

absl::StatusOr<AskSettings> ReadAskSettings(const Arguments& arguments) {
  AskSettings settings = {.request_id = arguments.Text("request-id"),
                          .worker_name = arguments.Text("worker-name")};
  if (const Value* flag = arguments.Find("wait")) {
    VOLERY_ASSIGN_OR_RETURN(settings.wait, flag->Number());
  }
  if (const Value* flag = arguments.Find("timeout")) {
    VOLERY_ASSIGN_OR_RETURN(settings.timeout, flag->Number());
  }
  return settings;
}

std::string PointJson(const v1::Problem& problem, const AskedPoint& point) {
  return format::JsonObject()
      .Add("id", absl::StrCat(point.id))
      .Add("x", format::PointJson(problem, point.x))
      .str();
}

// No cell is empty, since the shell's `read` would skip it.
std::string PointCells(const v1::Problem& problem, const AskedPoint& point) {
  const std::vector<bool> active = format::ActiveVariables(problem, point.x);
  std::string line = absl::StrCat(point.id);
  for (int i = 0; i < std::ssize(point.x); ++i) {
    const std::string text =
        active[i] ? format::ValueText(problem, i, point.x[i]) : "";
    absl::StrAppend(&line, "\t", text.empty() ? "-" : Printable(text));
  }
  return line;
}

Value Operand(const std::string& name, const std::string& text) {
  return {.kind = Value::Kind::kScalar, .key = name, .text = text};
}

absl::StatusOr<std::vector<double>> ReadValues(const Arguments& arguments) {
  std::vector<double> values;
  for (const std::string& text : std::span(arguments.operands).subspan(1)) {
    const std::optional<double> value = ParseDouble(text);
    if (!value) return Operand("VALUE", text).Expected("a number");
    values.push_back(*value);
  }
  return values;
}

absl::StatusOr<std::vector<double>> NumbersOf(const Value* flag) {
  return flag == nullptr ? std::vector<double>() : flag->Numbers();
}

absl::StatusOr<Outcome> ReadOutcome(const Arguments& arguments,
                                    std::vector<double> values) {
  Outcome outcome = {.failure = arguments.Text("failure"),
                     .fvals = std::move(values),
                     .stopped = arguments.IsOn("stopped")};
  VOLERY_ASSIGN_OR_RETURN(outcome.constraints,
                          NumbersOf(arguments.Find("constraints")));
  VOLERY_ASSIGN_OR_RETURN(outcome.equalities,
                          NumbersOf(arguments.Find("equalities")));
  for (const Value& flag : arguments.flags) {
    if (flag.key != "--attribute") continue;
    const size_t sign = flag.text.find('=');
    if (sign == 0 || sign == std::string::npos) {
      return flag.Expected("NAME=VALUE");
    }
    outcome.attributes[flag.text.substr(0, sign)] =
        AttributeOf(Operand("VALUE", flag.text.substr(sign + 1))).value_or("");
  }
  return outcome;
}

// One call says one thing, so that no flag is dropped in silence.
absl::Status CheckTellUsage(const Arguments& arguments, size_t value_count) {
  const int answers = (value_count > 0) +
                      (arguments.Find("failure") != nullptr) +
                      arguments.IsOn("stopped") + arguments.IsOn("give-back");
  if (answers != 1) {
    return absl::InvalidArgumentError(
        "give exactly one of a value, --failure, --stopped and --give-back");
  }
  const bool reports = arguments.Find("step") != nullptr;
  if (reports && value_count != 1) {
    return absl::InvalidArgumentError("--step needs exactly one value");
  }
  if ((reports || arguments.IsOn("give-back")) &&
      (arguments.Find("constraints") || arguments.Find("equalities") ||
       arguments.Find("attribute"))) {
    return absl::InvalidArgumentError(
        "--constraints, --equalities and --attribute go with a point's final "
        "answer, not with --step or --give-back");
  }
  return absl::OkStatus();
}

absl::Status TellStep(const Client& client, const Arguments& arguments,
                      int64_t id, double value) {
  VOLERY_ASSIGN_OR_RETURN(const double step, arguments.Find("step")->Number());
  VOLERY_ASSIGN_OR_RETURN(const bool stop,
                          client.Report(arguments.session, id, value, step));
  Print(stop ? "stop\n" : "continue\n");
  return absl::OkStatus();
}

absl::StatusOr<KnownResults> ReadFiles(const std::vector<std::string>& paths,
                                       const v1::Problem& problem) {
  KnownResults all;
  for (const std::string& path : paths) {
    VOLERY_ASSIGN_OR_RETURN(const KnownResults file,
                            ReadKnownResults(path, problem));
    for (const std::string& note : file.notes) Warn(note);
    all.known.insert(all.known.end(), file.known.begin(), file.known.end());
    all.queued.insert(all.queued.end(), file.queued.begin(), file.queued.end());
  }
  return all;
}

}  // namespace

absl::Status Ask(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(AskSettings settings, ReadAskSettings(arguments));
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          client.Get(arguments.session));
  settings.stop_token = StopOnInterrupt();
  const absl::StatusOr<std::optional<AskedPoint>> answer =
      client.Ask(session.id(), settings);
  const bool json = arguments.IsOn("json");
  const bool late = absl::IsDeadlineExceeded(answer.status());
  if (!answer.ok() && !late) return answer.status();
  const std::optional<AskedPoint> point = answer.value_or(std::nullopt);
  if (!point) {
    if (json) Print("null\n");
    return late ? ExitWith(kExitNoPointYet, answer.status().message())
                : ExitWith(kExitSessionEnded, session.id() + " has ended");
  }
  Print((json ? PointJson : PointCells)(session.problem(), *point) + "\n");
  // A point that nobody has heard of would hold up the session.
  if (PrintError() != 0) return client.GiveBack(session.id(), point->id);
  return absl::OkStatus();
}

absl::Status Tell(const Arguments& arguments) {
  if (arguments.operands.empty()) {
    return absl::InvalidArgumentError("ID is required; see volery tell --help");
  }
  VOLERY_ASSIGN_OR_RETURN(const int64_t id,
                          Operand("ID", arguments.operands[0])
                              .Integer(0, std::numeric_limits<int64_t>::max()));
  VOLERY_ASSIGN_OR_RETURN(const std::vector<double> values,
                          ReadValues(arguments));
  VOLERY_RETURN_IF_ERROR(CheckTellUsage(arguments, values.size()));
  VOLERY_ASSIGN_OR_RETURN(const Outcome outcome,
                          ReadOutcome(arguments, values));
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  if (arguments.IsOn("give-back"))
    return client.GiveBack(arguments.session, id);
  if (arguments.Find("step")) return TellStep(client, arguments, id, values[0]);
  VOLERY_ASSIGN_OR_RETURN(const bool counted,
                          client.Tell(arguments.session, id, outcome));
  if (!counted) {
    Warn(absl::StrCat("point ", id,
                      " had an answer already, or is no longer wanted"));
  }
  return absl::OkStatus();
}

absl::Status Add(const Arguments& arguments) {
  std::vector<std::string> paths = arguments.operands;
  for (const Value& flag : arguments.flags) {
    if (flag.key == "--known") paths.push_back(flag.text);
  }
  if (paths.empty()) {
    return absl::InvalidArgumentError(
        "FILE is required; see volery add --help");
  }
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          client.Get(arguments.session));
  VOLERY_ASSIGN_OR_RETURN(const KnownResults points,
                          ReadFiles(paths, session.problem()));
  VOLERY_ASSIGN_OR_RETURN(
      const v1::AddPointsResponse added,
      client.Add(session.id(), points.known, points.queued));
  if (arguments.IsOn("json")) {
    Print(format::JsonObject()
              .Add("known_count", absl::StrCat(added.known_count()))
              .Add("duplicate_count", absl::StrCat(added.duplicate_count()))
              .Add("unfit_count", absl::StrCat(added.unfit_count()))
              .Add("queued_count", absl::StrCat(added.queued_count()))
              .str() +
          "\n");
  } else {
    Print(absl::StrCat(added.known_count(), " added, ", added.queued_count(),
                       " queued, ", added.duplicate_count(), " known already, ",
                       added.unfit_count(), " outside the space\n"));
  }
  return absl::OkStatus();
}

}  // namespace volery::cli
