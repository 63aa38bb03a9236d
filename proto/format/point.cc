#include "proto/format/point.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>

#include "absl/strings/str_cat.h"

namespace volery::format {
namespace {

bool IsWhole(double value) {
  return std::abs(value) <= 0x1p53 && value == std::trunc(value);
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
