#include "client/cli/reading/reply_format.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/job/value.h"
#include "common/status_macros.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

using Role = Selector::Role;

constexpr char kGroupAdvice[] = "; write (?:...) for a group that is no value";

absl::StatusOr<std::vector<Pick>> InOrderOf(
    const std::vector<std::string>& objectives, std::vector<Pick> picks) {
  if (picks.empty() || picks[0].name.empty()) return picks;
  for (const Pick& pick : picks) {
    if (std::ranges::count(objectives, pick.name) == 0) {
      return absl::InvalidArgumentError(
          absl::StrCat("value names ", pick.name, ", which is no objective",
                       DidYouMean(pick.name, objectives)));
    }
  }
  std::vector<Pick> ordered;
  for (const std::string& name : objectives) {
    const auto found = std::ranges::find(picks, name, &Pick::name);
    if (found == picks.end()) {
      return absl::InvalidArgumentError("value lacks the objective " + name);
    }
    ordered.push_back(*found);
  }
  return ordered;
}

absl::Status AddSelectors(Role role, const std::vector<Pick>& picks,
                          ReplyFormat& format) {
  // Only the one pattern for all values may have several fields.
  const bool is_whole = role == Role::kValue && picks.size() == 1;
  const std::vector<std::string> names =
      is_whole && !format.objectives.empty()
          ? format.objectives
          : std::vector<std::string>{"value"};
  for (const Pick& pick : picks) {
    Selector& selector = format.selectors.emplace_back(Selector{role, pick});
    if (pick.file.empty()) selector.pick.file = format.file;
    if (pick.pattern.empty()) continue;
    VOLERY_ASSIGN_OR_RETURN(selector.pattern,
                            Pattern::Compile(pick.pattern, names));
    if (!is_whole && selector.pattern->field_count() > 1) {
      return absl::InvalidArgumentError(
          absl::StrCat("the pattern '", pick.pattern, "' has ",
                       selector.pattern->field_count(),
                       " groups, but must have one", kGroupAdvice));
    }
  }
  return absl::OkStatus();
}

// A key may hold a list, whose length only an evaluation shows.
absl::Status CheckValueCount(const Command& command,
                             const ReplyFormat& format) {
  size_t fields = 0;
  for (const Selector& selector : format.selectors) {
    if (selector.role != Role::kValue) continue;
    if (!selector.pattern) return absl::OkStatus();
    fields += selector.pattern->field_count();
  }
  const size_t unpicked =
      (command.constraint_picks.empty() ? format.constraints : 0) +
      (command.equality_picks.empty() ? format.equalities : 0);
  const size_t wanted = format.value_count() + unpicked;
  if (fields == wanted) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "value picks ", fields, fields == 1 ? " number" : " numbers",
      ", but the job needs ", wanted,
      fields > wanted ? kGroupAdvice
      : unpicked > 0
          ? "; give a list of patterns for constraints and equalities"
          : "; give a pattern for each objective"));
}

absl::StatusOr<Pattern> CompileReport(const std::string& text) {
  VOLERY_ASSIGN_OR_RETURN(Pattern pattern,
                          Pattern::Compile(text, {"step", "value"}));
  if (pattern.field_count() > 2 || pattern.spans_lines()) {
    return absl::InvalidArgumentError(
        "report must match within one line, and have a group for the value or "
        "two for the step and the value");
  }
  return pattern;
}

absl::Status CheckPersistent(const ReplyFormat& format) {
  const auto needs_more = [](const Selector& selector) {
    return selector.pick.file != kStandardOutput ||
           (selector.pattern && selector.pattern->spans_lines());
  };
  if (format.file == kStandardOutput &&
      std::ranges::none_of(format.selectors, needs_more)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      "a persistent command answers in lines on standard output, so it cannot "
      "have a value_file or a pattern that spans lines");
}

}  // namespace

absl::StatusOr<ReplyFormat> ReplyFormat::Create(const Command& command,
                                                const v1::Problem& problem) {
  ReplyFormat format = {.constrained = problem.constrained(),
                        .constraints = static_cast<size_t>(command.constraints),
                        .equalities = static_cast<size_t>(command.equalities),
                        .persistent = command.persistent,
                        .file = command.value_file.empty()
                                    ? kStandardOutput
                                    : command.value_file};
  if (problem.objectives_size() > 1) {
    format.objectives = format::ObjectiveNames(problem);
  }
  if (!format.constrained && format.constraints + format.equalities > 0) {
    return absl::InvalidArgumentError(
        "the command reports constraints, but the session has none");
  }
  if (command.values.empty() &&
      command.constraint_picks.size() + command.equality_picks.size() > 0) {
    return absl::InvalidArgumentError(
        "the constraints are picked out, so value must say where the value is");
  }
  VOLERY_ASSIGN_OR_RETURN(const std::vector<Pick> values,
                          InOrderOf(format.objectives, command.values));
  VOLERY_RETURN_IF_ERROR(AddSelectors(Role::kValue, values, format));
  VOLERY_RETURN_IF_ERROR(
      AddSelectors(Role::kConstraint, command.constraint_picks, format));
  VOLERY_RETURN_IF_ERROR(
      AddSelectors(Role::kEquality, command.equality_picks, format));
  VOLERY_RETURN_IF_ERROR(
      AddSelectors(Role::kAttribute, command.attributes, format));
  if (!values.empty()) VOLERY_RETURN_IF_ERROR(CheckValueCount(command, format));
  if (!command.report.empty()) {
    VOLERY_ASSIGN_OR_RETURN(format.report, CompileReport(command.report));
  }
  if (format.persistent) VOLERY_RETURN_IF_ERROR(CheckPersistent(format));
  return format;
}

}  // namespace volery::cli
