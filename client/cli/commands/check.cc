#include "client/cli/commands/check.h"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/cli/evaluation/command_runner.h"
#include "client/cli/files/text_file.h"
#include "client/cli/output/terminal.h"
#include "client/cli/reading/plain_text.h"
#include "common/status_macros.h"
#include "proto/format/json.h"
#include "proto/format/point.h"
#include "volery/client.h"

namespace volery::cli {
namespace {

using format::JsonArray;
using format::JsonNumber;
using format::JsonObject;
using format::JsonString;

// Of a longer template, only the lines that are filled in are shown.
constexpr size_t kLongestShownWhole = 10'000;

// Prints each item as it comes, or all of them in the end as one JSON object.
class Sheet {
 public:
  explicit Sheet(bool json) : json_(json) {}

  void Add(const std::string& key, const std::string& text,
           const std::string& json) {
    object_.Add(key, json);
    if (json_ || text.empty()) return;
    Print(absl::StrFormat(
        "%-12s %s\n", key,
        absl::StrReplaceAll(Printable(text), {{"\n", "\n             "}})));
  }
  void Add(const std::string& key, const std::string& text) {
    Add(key, text, JsonString(text));
  }
  void AddJson(const std::string& key, const std::string& json) {
    Add(key, json == "[]" || json == "{}" ? "" : json, json);
  }

  void Finish() const {
    if (json_) Print(object_.str() + "\n");
  }

 private:
  bool json_;
  JsonObject object_;
};

std::string ShellWord(const std::string& word) {
  const bool is_plain = std::ranges::all_of(word, [](char letter) {
    return absl::ascii_isalnum(letter) ||
           absl::StrContains("+,-./:=@_", letter);
  });
  if (is_plain && !word.empty()) return word;
  return "'" + absl::StrReplaceAll(word, {{"'", R"('\'')"}}) + "'";
}

std::string Readable(const std::string& bytes) {
  return PlainText(DecodeText(bytes, StrayBytes::kKeep).value_or("(binary)"));
}

std::string FilledLines(const std::string& text, const std::string& source) {
  std::string shown;
  std::string_view filled = text;
  std::string_view blank = source;
  for (int number = 1; !filled.empty(); ++number) {
    const std::string_view line = TakeFirstLine(filled);
    if (line == TakeFirstLine(blank)) continue;
    if (shown.size() > kLongestShownWhole) return shown + "...";
    absl::StrAppend(&shown, "line ", number, ": ",
                    std::string(line.substr(0, kLongestShownWhole)), "\n");
  }
  return shown;
}

void ShowFiles(const InputFiles& files, const Filling& filling, Sheet& sheet) {
  std::string text;
  JsonObject json;
  for (const auto& [name, entry] : files.entries()) {
    if (entry.kind == InputFiles::Entry::Kind::kFolder) continue;
    absl::StrAppend(&text, "==> ", name.string());
    if (!entry.text.has_placeholders()) {
      const bool is_link = entry.kind == InputFiles::Entry::Kind::kLink;
      absl::StrAppend(&text, is_link ? ", a link to " : ", a copy of ",
                      entry.source.string(), "\n");
      continue;
    }
    const std::string filled = Readable(entry.text.Fill(filling).value_or(""));
    json.Add(name.string(), JsonString(filled));
    std::string shown = filled;
    if (filled.size() > kLongestShownWhole) {
      shown = FilledLines(
          filled,
          Readable(ReadBinaryFile(entry.source, SIZE_MAX).value_or("")));
    }
    absl::StrAppend(&text, "\n", shown, shown.ends_with('\n') ? "" : "\n");
  }
  sheet.Add("templates", std::string(Trim(text)), json.str());
}

absl::Status ShowInputs(const Launcher& launcher, const Filling& filling,
                        Sheet& sheet) {
  sheet.AddJson("x", format::PointJson(filling.problem, filling.x));
  VOLERY_ASSIGN_OR_RETURN(const auto words, launcher.Arguments(filling));
  sheet.Add("command",
            absl::StrJoin(words, " ",
                          [](std::string* line, const std::string& word) {
                            line->append(ShellWord(word));
                          }),
            JsonArray(words, JsonString));
  VOLERY_ASSIGN_OR_RETURN(const auto env, launcher.Env(filling));
  JsonObject entries;
  for (const auto& [name, value] : env) entries.Add(name, JsonString(value));
  sheet.AddJson("env", entries.str());
  sheet.Add("stdin", std::string(Trim(launcher.Input(filling))));
  ShowFiles(launcher.files(), filling, sheet);
  return absl::OkStatus();
}

struct AttributeJson {
  std::string operator()(bool value) const { return value ? "true" : "false"; }
  std::string operator()(int64_t value) const { return absl::StrCat(value); }
  std::string operator()(double value) const { return JsonNumber(value); }
  std::string operator()(const std::string& text) const {
    return JsonString(text);
  }
};

void ShowOutcome(const Outcome& outcome, const v1::Problem& problem,
                 Sheet& sheet) {
  if (outcome.fvals.empty()) {
    sheet.Add("fval", format::NumberText(outcome.fval),
              JsonNumber(outcome.fval));
  } else {
    const std::vector<std::string> names = format::ObjectiveNames(problem);
    JsonObject values;
    for (size_t i = 0; i < names.size(); ++i) {
      values.Add(names[i], JsonNumber(outcome.fvals[i]));
    }
    sheet.AddJson("fvals", values.str());
  }
  sheet.AddJson("constraints", JsonArray(outcome.constraints, JsonNumber));
  sheet.AddJson("equalities", JsonArray(outcome.equalities, JsonNumber));
  JsonObject attributes;
  for (const auto& [name, value] : outcome.attributes) {
    attributes.Add(name, std::visit(AttributeJson(), value));
  }
  sheet.AddJson("attributes", attributes.str());
}

absl::Status ShowTrial(CommandRunner& runner, std::span<const double> x,
                       int64_t id, Sheet& sheet) {
  VOLERY_RETURN_IF_ERROR(
      ShowInputs(runner.launcher(), Filling(runner.problem(), id, x), sheet));
  std::vector<std::string> reports;
  const auto report = [&](double value, double step) {
    reports.push_back(JsonObject()
                          .Add("step", JsonNumber(step))
                          .Add("value", JsonNumber(value))
                          .str());
    return false;
  };
  VOLERY_ASSIGN_OR_RETURN(const Trial trial,
                          runner.Run(x, {id, StopOnInterrupt(), report}));
  const std::string& failure = trial.outcome.failure;
  sheet.Add("stdout", trial.output);
  if (failure.empty()) sheet.Add("stderr", trial.errors);
  sheet.AddJson("reports", JsonArray(reports, std::identity()));
  if (failure.empty()) {
    sheet.Add("line", trial.line);
    ShowOutcome(trial.outcome, runner.problem(), sheet);
  }
  sheet.Add("failure", "", JsonString(failure));
  sheet.Finish();
  return failure.empty() ? absl::OkStatus() : absl::AbortedError(failure);
}

struct FirstPoint {
  v1::Session session;
  int64_t id = 0;
  std::vector<double> x;
};

// A private server checks the problem and the options, and knows the space.
absl::StatusOr<FirstPoint> AskFirstPoint(const Job& job) {
  VOLERY_ASSIGN_OR_RETURN(const Client client,
                          Client::Connect({.store = "memory"}));
  FirstPoint first;
  RunSettings settings = {.session =
                              job.session.empty() ? "check" : job.session};
  settings.on_session = [&](const v1::Session& session) {
    first.session = session;
  };
  const absl::StatusOr<v1::Result> result = client.Minimize(
      [&](std::span<const double> x,
          const EvaluationContext& context) -> absl::StatusOr<Outcome> {
        first.id = context.id;
        first.x.assign(x.begin(), x.end());
        return absl::CancelledError();
      },
      job.problem, job.options, settings);
  if (!first.x.empty()) return first;
  if (!result.ok()) return result.status();
  return absl::InvalidArgumentError(result->message());
}

}  // namespace

absl::Status Check(const Job& job, bool json) {
  if (job.function != nullptr) {
    return absl::InvalidArgumentError(
        "--check applies to a command, not to a built-in function");
  }
  VOLERY_ASSIGN_OR_RETURN(
      const std::unique_ptr<CommandRunner> runner,
      CommandRunner::Create(job.command, job.problem, JobCount(job)));
  VOLERY_ASSIGN_OR_RETURN(const FirstPoint first, AskFirstPoint(job));
  for (const std::string& notice : first.session.notices()) Warn(notice);
  runner->SetSession(first.session);
  Sheet sheet(json);
  return ShowTrial(*runner, first.x, first.id, sheet);
}

}  // namespace volery::cli
