#include "core/space/space.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string_view>
#include <unordered_set>

#include "absl/strings/str_cat.h"

namespace volery::core {
namespace {

using Kind = Variable::Kind;

bool IsWhole(double value) {
  return std::abs(value) <= 0x1p53 && value == std::floor(value);
}

bool IsUnbounded(const Variable& variable) {
  return variable.lower == -kInfinity && variable.upper == kInfinity;
}

// The rule that the variable breaks, or null.
const char* BrokenRule(const Variable& variable) {
  const double lower = variable.lower;
  const double upper = variable.upper;
  if (std::isnan(lower) || std::isnan(upper)) return "a bound must not be NaN";
  if (variable.log && variable.kind != Kind::kReal) {
    return "only a real variable can have a log scale";
  }
  switch (variable.kind) {
    case Kind::kReal:
      if (variable.log &&
          !(std::min(lower, upper) > 0 && std::max(lower, upper) < kInfinity)) {
        return "a log scale needs finite, positive bounds";
      }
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
      return IsUnbounded(variable) ||
                     ((lower == 0 || lower == 1) && (upper == 0 || upper == 1))
                 ? nullptr
                 : "a binary variable's bounds must be 0 or 1";
  }
  return "its kind is unknown";
}

}  // namespace

absl::Status CheckProblem(const Problem& problem) {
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

Problem WithBinaryBounds(Problem problem) {
  for (Variable& variable : problem.variables) {
    if (variable.kind == Kind::kBinary && IsUnbounded(variable)) {
      variable.lower = 0;
      variable.upper = 1;
    }
  }
  return problem;
}

std::string VariableName(const Problem& problem, size_t index) {
  const std::string& name = problem.variables[index].name;
  return name.empty() ? absl::StrCat("x", index + 1) : name;
}

double CountPoints(const Problem& problem) {
  double count = 1;
  for (const Variable& variable : problem.variables) {
    if (variable.lower >= variable.upper) continue;
    if (variable.kind == Kind::kReal) return kInfinity;
    // A discrete space stays finite, however large.
    count = std::min(count * (variable.upper - variable.lower + 1), 1e100);
  }
  return count;
}

double NearestLegal(const Variable& variable, double value) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  // Adding 0 turns -0 into 0.
  if (variable.kind != Kind::kReal) value = std::round(value) + 0.0;
  return std::clamp(value, std::max(variable.lower, -kLargest),
                    std::min(variable.upper, kLargest));
}

bool AreLegal(const Problem& problem, std::span<const double> points) {
  if (points.size() % problem.variables.size() != 0) return false;
  for (auto value = points.begin(); value != points.end();) {
    for (const Variable& variable : problem.variables) {
      if (NearestLegal(variable, *value) != *value) return false;
      ++value;
    }
  }
  return true;
}

}  // namespace volery::core
