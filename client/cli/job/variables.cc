#include "client/cli/job/variables.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

using Kind = Value::Kind;
using Keys = std::map<std::string, Value>;

constexpr int64_t kLargestInteger = int64_t{1} << 53;

// A choice has the type that YAML gives it. Only 007 stays as it was written.
absl::Status ReadChoice(const Value& value, v1::Choice& choice) {
  if (value.kind == Kind::kNull) {
    choice.set_literal("null");
    return absl::OkStatus();
  }
  VOLERY_ASSIGN_OR_RETURN(const std::string text, value.Text());
  choice.set_text(text);
  if (value.quoted) return absl::OkStatus();
  const std::string word = absl::AsciiStrToLower(text);
  const double real = ParseDouble(text).value_or(NAN);
  if (word == "true" || word == "false") {
    choice.set_boolean(word == "true");
  } else if (int64_t integer = 0; absl::SimpleAtoi(text, &integer)) {
    if (absl::StrCat(integer) == text) choice.set_integer(integer);
  } else if (std::isfinite(real) && !word.starts_with("0x")) {
    choice.set_real(real);
  }
  return absl::OkStatus();
}

// The short forms, [LOWER, UPPER] and a bare type, become keys too.
absl::StatusOr<Keys> ReadKeys(const Value& value) {
  if (value.kind == Kind::kScalar) return Keys{{"type", value}};
  if (value.kind == Kind::kList && value.items.size() == 2) {
    return Keys{{"lower", value.items[0]}, {"upper", value.items[1]}};
  }
  if (value.kind != Kind::kMap) {
    return value.Expected(
        "[LOWER, UPPER], or a map with lower and upper or with choices");
  }
  const std::vector<std::string> known = {"name", "type", "lower",   "upper",
                                          "log",  "step", "choices", "when"};
  Keys keys;
  for (const Value& entry : value.items) {
    const std::string key = FoldName(entry.key);
    if (std::ranges::count(known, key) == 0) return entry.UnknownKey(known);
    if (entry.kind != Kind::kNull) keys[key] = entry;
  }
  return keys;
}

// Each reader removes the keys that it understands.
template <typename Range>
absl::Status ReadLog(Keys& keys, Range& range) {
  if (const auto log = keys.extract("log")) {
    VOLERY_ASSIGN_OR_RETURN(const bool is_log, log.mapped().Bool());
    range.set_log(is_log);
  }
  return absl::OkStatus();
}

absl::Status ReadReal(Keys& keys, v1::Real& real) {
  if (const auto lower = keys.extract("lower")) {
    VOLERY_ASSIGN_OR_RETURN(const double bound, lower.mapped().Number());
    real.set_lower(bound);
  }
  if (const auto upper = keys.extract("upper")) {
    VOLERY_ASSIGN_OR_RETURN(const double bound, upper.mapped().Number());
    real.set_upper(bound);
  }
  VOLERY_RETURN_IF_ERROR(ReadLog(keys, real));
  if (const auto step = keys.extract("step")) {
    VOLERY_ASSIGN_OR_RETURN(const double size, step.mapped().Number());
    if (size <= 0) return step.mapped().Expected("above 0");
    real.set_step(size);
  }
  return absl::OkStatus();
}

absl::Status ReadInteger(const Value& whole, Keys& keys, v1::Integer& integer) {
  const auto read = [&](const char* key) -> absl::StatusOr<int64_t> {
    const auto bound = keys.extract(key);
    if (!bound) return whole.Error("an integer needs lower and upper");
    return bound.mapped().Integer(-kLargestInteger, kLargestInteger);
  };
  VOLERY_ASSIGN_OR_RETURN(const int64_t lower, read("lower"));
  VOLERY_ASSIGN_OR_RETURN(const int64_t upper, read("upper"));
  integer.set_lower(lower);
  integer.set_upper(upper);
  if (const auto step = keys.extract("step")) {
    VOLERY_ASSIGN_OR_RETURN(const int64_t size,
                            step.mapped().Integer(1, kLargestInteger));
    integer.set_step(size);
  }
  return ReadLog(keys, integer);
}

absl::Status ReadCategorical(const Value& whole, Keys& keys,
                             v1::Categorical& categorical) {
  const auto choices = keys.extract("choices");
  if (!choices) return whole.Error("a categorical variable needs choices");
  if (choices.mapped().kind != Kind::kList) {
    return choices.mapped().Expected("a list");
  }
  for (const Value& choice : choices.mapped().items) {
    VOLERY_RETURN_IF_ERROR(ReadChoice(choice, *categorical.add_choices()));
  }
  return absl::OkStatus();
}

absl::Status ReadConditions(const Value& when, v1::Variable& variable) {
  if (when.kind != Kind::kMap) {
    return when.Expected("a map such as {kernel: [rbf, poly]}");
  }
  for (const Value& entry : when.items) {
    v1::Condition& condition = *variable.add_when();
    condition.set_variable(entry.key);
    for (const Value& value : entry.AsList()) {
      VOLERY_RETURN_IF_ERROR(ReadChoice(value, *condition.add_values()));
    }
  }
  return absl::OkStatus();
}

absl::Status ReadVariable(const Value& value, v1::Variable& variable) {
  VOLERY_ASSIGN_OR_RETURN(Keys keys, ReadKeys(value));
  if (const auto name = keys.extract("name")) {
    VOLERY_ASSIGN_OR_RETURN(*variable.mutable_name(), name.mapped().Text());
  }
  if (const auto when = keys.extract("when")) {
    VOLERY_RETURN_IF_ERROR(ReadConditions(when.mapped(), variable));
  }
  std::string type = keys.contains("choices") ? "categorical" : "real";
  if (const auto given = keys.extract("type")) {
    const std::vector<std::string> types = {"real", "integer", "categorical",
                                            "binary"};
    VOLERY_ASSIGN_OR_RETURN(const size_t index, given.mapped().OneOf(types));
    type = types[index];
  }
  if (type == "real") {
    VOLERY_RETURN_IF_ERROR(ReadReal(keys, *variable.mutable_real()));
  } else if (type == "integer") {
    VOLERY_RETURN_IF_ERROR(
        ReadInteger(value, keys, *variable.mutable_integer()));
  } else if (type == "categorical") {
    VOLERY_RETURN_IF_ERROR(
        ReadCategorical(value, keys, *variable.mutable_categorical()));
  } else {
    variable.mutable_binary();
  }
  if (keys.empty()) return absl::OkStatus();
  const auto& [key, extra] = *keys.begin();
  return extra.Error(
      absl::StrCat(key, " does not apply to a variable of type ", type));
}

}  // namespace

absl::Status ReadVariables(const Value& variables, v1::Problem& problem) {
  if (variables.items.empty()) {
    return variables.Expected("a map from names to ranges");
  }
  for (const Value& entry : variables.items) {
    v1::Variable& variable = *problem.add_variables();
    if (variables.kind == Kind::kMap) variable.set_name(entry.key);
    VOLERY_RETURN_IF_ERROR(ReadVariable(entry, variable));
  }
  return absl::OkStatus();
}

}  // namespace volery::cli
