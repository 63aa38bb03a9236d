#include "client/cli/job/objectives.h"

#include <string>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

using Kind = Value::Kind;

constexpr int kMaxObjectives = 1000;

// `goal` is null for the least value.
absl::Status Add(const std::string& name, const Value& goal,
                 v1::Problem& problem) {
  v1::Objective& objective = *problem.add_objectives();
  objective.set_name(name);
  if (goal.kind == Kind::kNull) return absl::OkStatus();
  const auto index = goal.OneOf({"min", "max", "minimize", "maximize"});
  if (!index.ok()) return goal.Expected("min or max");
  objective.set_maximize(*index % 2 == 1);
  return absl::OkStatus();
}

// NAME or NAME:GOAL, with commas between them.
absl::Status AddText(const Value& value, v1::Problem& problem) {
  VOLERY_ASSIGN_OR_RETURN(const std::string text, value.Text());
  for (const auto item : absl::StrSplit(text, ',')) {
    const auto [name, goal] = std::pair<std::string, std::string>(
        absl::StrSplit(item, absl::MaxSplits(absl::ByAnyChar(":="), 1)));
    const std::string word(absl::StripAsciiWhitespace(goal));
    VOLERY_RETURN_IF_ERROR(
        Add(std::string(absl::StripAsciiWhitespace(name)),
            {.kind = word.empty() ? Kind::kNull : Kind::kScalar,
             .key = "the goal of " + name,
             .text = word,
             .line = value.line},
            problem));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ReadObjectives(const Value& objectives, v1::Problem& problem) {
  problem.clear_objectives();
  if (ParseDouble(objectives.text)) {
    VOLERY_ASSIGN_OR_RETURN(const int count,
                            objectives.Integer(1, kMaxObjectives));
    for (int i = 0; count > 1 && i < count; ++i) problem.add_objectives();
    return absl::OkStatus();
  }
  for (const Value& item : objectives.AsList()) {
    if (item.kind != Kind::kMap) VOLERY_RETURN_IF_ERROR(AddText(item, problem));
    for (const Value& entry : item.items) {
      VOLERY_RETURN_IF_ERROR(Add(entry.key, entry, problem));
    }
  }
  if (problem.objectives_size() > 1) return absl::OkStatus();
  return objectives.Error(
      "objectives must name at least two; for a single one leave it out, and "
      "set maximize if greater is better");
}

}  // namespace volery::cli
