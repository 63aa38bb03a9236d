#include "proto/format/point.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"

namespace volery::format {
namespace {

bool IsWhole(double value) {
  return std::abs(value) <= 0x1p53 && value == std::trunc(value);
}

std::optional<double> NumberOf(const v1::Choice& choice) {
  if (choice.has_integer()) return static_cast<double>(choice.integer());
  if (choice.has_real()) return choice.real();
  if (choice.has_boolean()) return choice.boolean() ? 1 : 0;
  return std::nullopt;
}

// A choice of the same type comes first; failing that, 2 may stand for 2.0.
std::optional<double> IndexOf(const v1::Categorical& categorical,
                              const v1::Choice& choice) {
  const auto& choices = categorical.choices();
  auto found = std::ranges::find_if(choices, [&](const v1::Choice& other) {
    return other.value_case() == choice.value_case() &&
           ChoiceText(other) == ChoiceText(choice);
  });
  if (found == choices.end() && NumberOf(choice)) {
    found = std::ranges::find(choices, NumberOf(choice), NumberOf);
  }
  if (found == choices.end()) return std::nullopt;
  return found - choices.begin();
}

}  // namespace

std::string NumberText(double value) {
  if (std::isnan(value)) return "NaN";
  if (std::isinf(value)) return value > 0 ? "Infinity" : "-Infinity";
  std::array<char, 32> text;
  return {text.data(),
          std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

std::string RealText(double value) {
  std::string text = NumberText(value);
  if (text.find_first_not_of("-0123456789") == std::string::npos) text += ".0";
  return text;
}

std::vector<std::string> VariableNames(const v1::Problem& problem) {
  const bool listed = !problem.variables().empty();
  const int count = listed ? problem.variables_size() : problem.nvars();
  std::vector<std::string> names;
  names.reserve(std::max(count, 0));
  for (int i = 0; i < count; ++i) {
    const bool named = listed && !problem.variables(i).name().empty();
    names.push_back(named ? problem.variables(i).name()
                          : absl::StrCat("x", i + 1));
  }
  return names;
}

std::vector<std::string> ObjectiveNames(const v1::Problem& problem) {
  std::vector<std::string> names;
  for (const v1::Objective& objective : problem.objectives()) {
    names.push_back(objective.name().empty()
                        ? absl::StrCat("f", names.size() + 1)
                        : objective.name());
  }
  return names;
}

std::optional<double> ValueOf(const v1::Variable& variable,
                              const v1::Choice& choice) {
  if (variable.has_categorical()) {
    return IndexOf(variable.categorical(), choice);
  }
  const std::optional<double> value = NumberOf(choice);
  if (variable.has_real() || !value || !IsWhole(*value)) return std::nullopt;
  const int64_t upper = variable.has_binary() ? 1 : variable.integer().upper();
  const auto whole = static_cast<int64_t>(*value);
  if (whole < variable.integer().lower() || whole > upper) return std::nullopt;
  return value;
}

std::vector<bool> ActiveVariables(const v1::Problem& problem,
                                  std::span<const double> x) {
  std::vector<bool> active(x.size(), true);
  const auto& variables = problem.variables();
  if (variables.size() != x.size() ||
      std::ranges::all_of(variables,
                          [](auto& v) { return v.when().empty(); })) {
    return active;
  }
  std::map<std::string, int> indexes;
  for (std::string& name : VariableNames(problem)) {
    indexes.emplace(std::move(name), indexes.size());
  }
  const auto holds = [&](const v1::Condition& condition) {
    const auto found = indexes.find(condition.variable());
    if (found == indexes.end() || !active[found->second]) return false;
    return std::ranges::any_of(condition.values(), [&](const auto& choice) {
      return ValueOf(variables[found->second], choice) == x[found->second];
    });
  };
  // A condition may name a later variable, so this goes on until none changes.
  for (bool changed = true; std::exchange(changed, false);) {
    for (int i = 0; i < variables.size(); ++i) {
      if (!active[i] || std::ranges::all_of(variables[i].when(), holds))
        continue;
      active[i] = false;
      changed = true;
    }
  }
  return active;
}

v1::Variable::KindCase VariableKind(const v1::Problem& problem, int index) {
  return index < problem.variables_size() ? problem.variables(index).kind_case()
                                          : v1::Variable::kReal;
}

const v1::Choice* FindChoice(const v1::Problem& problem, int index,
                             double value) {
  if (VariableKind(problem, index) != v1::Variable::kCategorical) {
    return nullptr;
  }
  const auto& choices = problem.variables(index).categorical().choices();
  if (!IsWhole(value) || value < 0 || value >= choices.size()) return nullptr;
  return &choices[static_cast<int>(value)];
}

std::string ChoiceText(const v1::Choice& choice) {
  switch (choice.value_case()) {
    case v1::Choice::kInteger:
      return absl::StrCat(choice.integer());
    case v1::Choice::kReal:
      return RealText(choice.real());
    case v1::Choice::kBoolean:
      return choice.boolean() ? "true" : "false";
    case v1::Choice::kLiteral:
      return choice.literal();
    default:
      return choice.text();
  }
}

std::string AttributeText(const v1::Attribute& attribute) {
  if (attribute.has_integer()) return absl::StrCat(attribute.integer());
  if (attribute.has_real()) return RealText(attribute.real());
  if (attribute.has_boolean()) return attribute.boolean() ? "true" : "false";
  return attribute.text();
}

std::string ValueText(const v1::Problem& problem, int index, double value) {
  if (const v1::Choice* choice = FindChoice(problem, index, value)) {
    return ChoiceText(*choice);
  }
  if (VariableKind(problem, index) != v1::Variable::kReal && IsWhole(value)) {
    return absl::StrCat(static_cast<int64_t>(value));
  }
  return NumberText(value);
}

}  // namespace volery::format
