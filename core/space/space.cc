#include "core/space/space.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/strings/str_cat.h"

namespace volery::core {
namespace {

using Kind = Variable::Kind;

// A value this near a step, as a share of the step, is on it.
constexpr double kStepTolerance = 1e-6;

}  // namespace

Problem WithExactBounds(Problem problem) {
  for (Variable& variable : problem.variables) {
    if (variable.kind == Kind::kBinary && std::isinf(variable.lower)) {
      variable.lower = 0;
      variable.upper = 1;
    }
    if (variable.kind == Kind::kInteger && variable.step == 1)
      variable.step = 0;
    if (variable.step == 0 || variable.lower > variable.upper) continue;
    const double steps = StepsTo(variable, variable.upper);
    const double excess = AfterSteps(variable, steps) - variable.upper;
    const bool beyond = excess > kStepTolerance * variable.step ||
                        (excess > 0 && variable.kind == Kind::kInteger);
    variable.upper = std::min(variable.upper,
                              AfterSteps(variable, beyond ? steps - 1 : steps));
  }
  return problem;
}

std::string VariableName(const Problem& problem, size_t index) {
  const std::string& name = problem.variables[index].name;
  return name.empty() ? absl::StrCat("x", index + 1) : name;
}

std::string ObjectiveName(const Problem& problem, size_t index) {
  const std::string& name = problem.objectives[index].name;
  return name.empty() ? absl::StrCat("f", index + 1) : name;
}

std::optional<size_t> FindObjective(const Problem& problem,
                                    std::string_view name) {
  for (size_t i = 0; i < problem.objectives.size(); ++i) {
    if (ObjectiveName(problem, i) == name) return i;
  }
  return std::nullopt;
}

double StepsTo(const Variable& variable, double value) {
  return std::round((value - variable.lower) / variable.step);
}

double AfterSteps(const Variable& variable, double steps) {
  // Up to 1e22 the powers of ten are exact, and so is a sum of whole numbers
  // below 2^53. One division then rounds correctly.
  double scale = 1;
  for (int decimals = 0; decimals <= 22; ++decimals, scale *= 10) {
    const double lower = std::round(variable.lower * scale);
    const double step = std::round(variable.step * scale);
    if (std::abs(lower) + steps * step >= 0x1p53) break;
    if (lower / scale == variable.lower && step / scale == variable.step) {
      return (lower + steps * step) / scale + 0.0;
    }
  }
  return variable.lower + steps * variable.step;
}

double NearestLegal(const Variable& variable, double value) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  const auto confine = [&](double x) {
    return std::clamp(x, std::max(variable.lower, -kLargest),
                      std::min(variable.upper, kLargest));
  };
  if (variable.step > 0) {
    return confine(AfterSteps(variable, StepsTo(variable, confine(value))));
  }
  // Adding 0 turns -0 into 0.
  return confine(variable.kind == Kind::kReal ? value
                                              : std::round(value) + 0.0);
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

Space::Space(const Problem& problem) : variables_(problem.variables) {
  if (std::ranges::all_of(variables_, &std::vector<Condition>::empty,
                          &Variable::when)) {
    return;
  }
  std::vector<std::vector<size_t>> children(variables_.size());
  std::vector<size_t> unmet(variables_.size());
  std::vector<size_t> ready;
  for (size_t i = 0; i < variables_.size(); ++i) {
    for (const Condition& condition : variables_[i].when) {
      children[condition.variable].push_back(i);
    }
    unmet[i] = variables_[i].when.size();
    if (unmet[i] == 0) ready.push_back(i);
  }
  for (size_t k = 0; k < ready.size(); ++k) {
    for (const size_t child : children[ready[k]]) {
      if (--unmet[child] > 0) continue;
      ready.push_back(child);
      conditional_.push_back(child);
    }
  }
}

std::vector<uint8_t> Space::Active(std::span<const double> point) const {
  std::vector<uint8_t> active(variables_.size(), 1);
  const auto holds = [&](const Condition& condition) {
    return active[condition.variable] != 0 &&
           std::ranges::count(condition.values, point[condition.variable]) > 0;
  };
  for (const size_t i : conditional_) {
    active[i] = std::ranges::all_of(variables_[i].when, holds) ? 1 : 0;
  }
  return active;
}

void Space::ClearInactive(std::span<double> point) const {
  if (!has_conditions()) return;
  const std::vector<uint8_t> active = Active(point);
  for (const size_t i : conditional_) {
    const Variable& variable = variables_[i];
    if (active[i] != 0) continue;
    point[i] = std::isfinite(variable.lower) ? variable.lower
                                             : NearestLegal(variable, 0);
  }
}

void Space::Legalize(std::span<double> point) const {
  for (size_t i = 0; i < point.size(); ++i) {
    point[i] = NearestLegal(variables_[i], point[i]);
  }
  ClearInactive(point);
}

bool Space::Fit(std::span<double> point) const {
  if (point.size() != variables_.size() ||
      std::ranges::any_of(variables_, [](const Variable& variable) {
        return variable.lower > variable.upper;
      })) {
    return false;
  }
  ClearInactive(point);
  for (size_t i = 0; i < point.size(); ++i) {
    const Variable& variable = variables_[i];
    const double legal = NearestLegal(variable, point[i]);
    const double slack =
        variable.kind == Kind::kReal ? kStepTolerance * variable.step : 0;
    if (!(std::abs(legal - point[i]) <= slack)) return false;
    point[i] = legal;
  }
  return true;
}

}  // namespace volery::core
