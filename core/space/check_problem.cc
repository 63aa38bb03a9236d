// The rules that a problem must keep.

#include <algorithm>
#include <cmath>
#include <string_view>
#include <unordered_set>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "core/space/space.h"

namespace volery::core {
namespace {

using Kind = Variable::Kind;

constexpr size_t kMostObjectives = 64;

bool IsWhole(double value) {
  return std::abs(value) <= 0x1p53 && value == std::floor(value);
}

const char* BrokenScaleRule(const Variable& variable) {
  const auto [least, most] = std::minmax(variable.lower, variable.upper);
  const bool ordered =
      variable.kind == Kind::kReal || variable.kind == Kind::kInteger;
  if (variable.log && !ordered) {
    return "only a real or an integer can have a log scale";
  }
  if (variable.log && !(least > 0 && most < kInfinity)) {
    return "a log scale needs finite, positive bounds";
  }
  const double step = variable.step;
  const bool integer = variable.kind == Kind::kInteger;
  if (step == 0 || (integer && step == 1)) return nullptr;
  if (!ordered) return "only a real or an integer can have a step";
  if (!(step > 0 && step < kInfinity))
    return "a step must be finite and positive";
  if (integer && !IsWhole(step)) return "an integer's step must be whole";
  if (variable.log) return "a log scale cannot have a step";
  if (!std::isfinite(most - least)) return "a step needs finite bounds";
  return std::max(-least, most) < 1e14 * step
             ? nullptr
             : "its step is too small to tell its values apart";
}

// The rule that the variable breaks, or null.
const char* BrokenRule(const Variable& variable) {
  const double lower = variable.lower;
  const double upper = variable.upper;
  if (std::isnan(lower) || std::isnan(upper)) return "a bound must not be NaN";
  if (const char* rule = BrokenScaleRule(variable)) return rule;
  switch (variable.kind) {
    case Kind::kReal:
      return lower == upper && std::isinf(lower)
                 ? "a fixed variable must be finite"
                 : nullptr;
    case Kind::kInteger:
      return IsWhole(lower) && IsWhole(upper)
                 ? nullptr
                 : "an integer's bounds must be whole numbers within +-2^53";
    case Kind::kCategorical:
      return lower == 0 && upper >= 0 && IsWhole(upper)
                 ? nullptr
                 : "a categorical variable must range from 0 to the index of "
                   "its last choice";
    case Kind::kBinary:
      return (lower == -kInfinity && upper == kInfinity) ||
                     ((lower == 0 || lower == 1) && (upper == 0 || upper == 1))
                 ? nullptr
                 : "a binary variable's bounds must be 0 or 1";
  }
  return "its kind is unknown";
}

absl::Status CheckVariables(const Problem& problem) {
  if (problem.variables.empty()) {
    return absl::InvalidArgumentError("nvars is 0, but must be at least 1");
  }
  std::unordered_set<std::string_view> names;
  for (size_t i = 0; i < problem.variables.size(); ++i) {
    const Variable& variable = problem.variables[i];
    if (const char* rule = BrokenRule(variable)) {
      return absl::InvalidArgumentError(
          absl::StrCat("variable ", VariableName(problem, i), " has bounds [",
                       variable.lower, ", ", variable.upper, "], but ", rule));
    }
    if (!variable.name.empty() && !names.insert(variable.name).second) {
      return absl::InvalidArgumentError(
          absl::StrCat("two variables are named ", variable.name,
                       ", but names must differ"));
    }
  }
  return absl::OkStatus();
}

absl::Status CheckCondition(const Problem& problem, size_t index,
                            const Condition& condition) {
  const auto refuse = [&](const auto&... reason) {
    return absl::InvalidArgumentError(
        absl::StrCat("variable ", VariableName(problem, index),
                     " has a condition on ", reason...));
  };
  if (condition.variable >= problem.variables.size()) {
    return refuse("variable ", condition.variable, ", which does not exist");
  }
  const Variable& parent = problem.variables[condition.variable];
  const std::string name = VariableName(problem, condition.variable);
  if (parent.kind == Kind::kReal) {
    return refuse(name, ", which must be categorical, integer or binary");
  }
  if (condition.values.empty()) return refuse(name, " with no values");
  for (const double value : condition.values) {
    if (parent.lower <= parent.upper && NearestLegal(parent, value) != value) {
      return refuse(name, " being ", value, ", which it never is");
    }
  }
  return absl::OkStatus();
}

absl::Status CheckConditions(const Problem& problem) {
  std::vector<uint8_t> unordered(problem.variables.size());
  for (size_t i = 0; i < problem.variables.size(); ++i) {
    for (const Condition& condition : problem.variables[i].when) {
      VOLERY_RETURN_IF_ERROR(CheckCondition(problem, i, condition));
      unordered[i] = 1;
    }
  }
  const Space space(problem);
  for (const size_t i : space.conditional()) unordered[i] = 0;
  const auto first = std::ranges::find(unordered, 1);
  if (first == unordered.end()) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "the conditions of variable ",
      VariableName(problem, first - unordered.begin()), " lead in a circle"));
}

absl::Status CheckObjectives(const Problem& problem) {
  const size_t count = problem.objectives.size();
  if (count == 1 || count > kMostObjectives) {
    return absl::InvalidArgumentError(
        absl::StrCat("objectives lists ", count,
                     ", but must list none or from 2 to ", kMostObjectives));
  }
  for (size_t i = 0; i < count; ++i) {
    const std::string name = ObjectiveName(problem, i);
    if (FindObjective(problem, name) == i) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        "two objectives are named ", name, ", but names must differ"));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckProblem(const Problem& problem) {
  VOLERY_RETURN_IF_ERROR(CheckVariables(problem));
  VOLERY_RETURN_IF_ERROR(CheckConditions(WithExactBounds(problem)));
  return CheckObjectives(problem);
}

}  // namespace volery::core
