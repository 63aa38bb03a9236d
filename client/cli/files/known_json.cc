#include <algorithm>
#include <cmath>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "client/cli/files/csv_reader.h"
#include "client/cli/files/known_formats.h"
#include "client/cli/files/swarm_cells.h"
#include "client/cli/files/text_file.h"
#include "common/status_macros.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

using Json = nlohmann::json;

// Null if `object` is none or lacks the key.
const Json& At(const Json& object, const std::string& key) {
  static const Json* const kNull = new Json;
  const auto found = object.find(key);
  return found == object.end() ? *kNull : *found;
}

std::string Shown(const Json& value) {
  if (value.is_null()) return "missing";
  if (value.is_structured()) return value.is_array() ? "a list" : "an object";
  return value.is_string() ? QuoteCell(value.get<std::string>()) : value.dump();
}

// "NaN" and "Infinity" are strings.
absl::StatusOr<double> NumberOf(const Json& value, const std::string& name) {
  if (value.is_number()) return value.get<double>();
  if (value.is_null()) return NAN;
  if (double number = 0; value.is_string() &&
                         absl::SimpleAtod(value.get<std::string>(), &number)) {
    return number;
  }
  return absl::InvalidArgumentError(
      absl::StrCat(name, " is ", Shown(value), ", but must be a number"));
}

absl::Status ReadNumbers(const Json& row, const std::string& key,
                         google::protobuf::RepeatedField<double>& numbers) {
  for (const Json& item : At(row, key)) {
    VOLERY_ASSIGN_OR_RETURN(*numbers.Add(), NumberOf(item, key));
  }
  return absl::OkStatus();
}

// Python writes NaN and Infinity without the quotes that JSON needs.
std::string QuoteNonFinite(std::string_view text) {
  std::string json;
  bool in_string = false;
  while (!text.empty()) {
    size_t size = in_string && text[0] == '\\' ? 2 : 1;
    bool needs_quotes = false;
    for (const std::string_view word : {"NaN", "Infinity", "-Infinity"}) {
      if (in_string || text[0] != word[0] || !text.starts_with(word)) continue;
      size = word.size();
      needs_quotes = true;
    }
    in_string = in_string != (text[0] == '"');
    json.append(needs_quotes, '"')
        .append(text.substr(0, size))
        .append(needs_quotes, '"');
    text.remove_prefix(std::min(size, text.size()));
  }
  return json;
}

// For a Choice or an Attribute. Returns whether `value` is a scalar.
template <typename Message>
bool SetScalar(const Json& value, Message& message) {
  if (value.is_string()) {
    message.set_text(value.get<std::string>());
  } else if (value.is_boolean()) {
    message.set_boolean(value.get<bool>());
  } else if (value.is_number_integer() && value.get<double>() < 0x1p63) {
    message.set_integer(value.get<int64_t>());
  } else if (value.is_number()) {
    message.set_real(value.get<double>());
  }
  return message.value_case() != Message::VALUE_NOT_SET;
}

// An export writes a literal, such as None, as a string.
std::optional<double> CategoryOf(const v1::Variable& variable,
                                 const Json& value) {
  v1::Choice choice;
  if (SetScalar(value, choice)) {
    if (const auto index = format::ValueOf(variable, choice)) return index;
    if (!choice.has_text()) return std::nullopt;
  }
  for (const char* null : {"null", "None"}) {
    choice.set_literal(value.is_string() ? value.get<std::string>() : null);
    if (const auto index = format::ValueOf(variable, choice)) return index;
  }
  return std::nullopt;
}

class KnownJsonReader {
 public:
  explicit KnownJsonReader(const v1::Problem& problem)
      : problem_(problem),
        names_(format::VariableNames(problem)),
        objectives_(format::ObjectiveNames(problem)) {}

  absl::StatusOr<KnownResults> Read(std::string_view text) {
    VOLERY_RETURN_IF_ERROR(CheckUtf8(text));
    const Json whole = Json::parse(text, nullptr, /*allow_exceptions=*/false);
    if (whole.is_object()) VOLERY_RETURN_IF_ERROR(Add(whole, "line 1: "));
    for (size_t i = 0; whole.is_array() && i < whole.size(); ++i) {
      VOLERY_RETURN_IF_ERROR(Add(whole[i], absl::StrCat("item ", i + 1, ": ")));
    }
    for (int number = 1; whole.is_discarded() && !text.empty(); ++number) {
      const std::string_view line = text.substr(0, text.find('\n'));
      text.remove_prefix(std::min(line.size() + 1, text.size()));
      if (TrimBlanks(line).empty()) continue;
      VOLERY_RETURN_IF_ERROR(Add(Json::parse(line, nullptr, false),
                                 absl::StrCat("line ", number, ": ")));
    }
    return std::move(results_);
  }

 private:
  absl::Status Add(const Json& row, const std::string& place) {
    absl::Status status = AddRow(row);
    if (status.ok()) return status;
    status = absl::Status(status.code(), absl::StrCat(place, status.message()));
    if (!absl::IsOutOfRange(status)) return status;
    if (!IsResult(row)) return absl::InvalidArgumentError(status.message());
    results_.AddUnfit(status);
    return absl::OkStatus();
  }

  static bool IsResult(const Json& row) {
    return row.contains("fval") || row.contains("fvals") ||
           row.contains("failure");
  }

  absl::Status AddRow(const Json& row) {
    if (!row.is_object() || !row.contains("x")) {
      return absl::InvalidArgumentError(
          "this is not valid JSON of an object with \"x\"");
    }
    VOLERY_ASSIGN_OR_RETURN(const std::vector<double> x, Point(At(row, "x")));
    if (!IsResult(row)) {
      if (row.size() > 1 + row.count("id")) {
        return absl::InvalidArgumentError(
            "there is no \"fval\"; give that name to the value");
      }
      results_.queued.insert(results_.queued.end(), x.begin(), x.end());
      return absl::OkStatus();
    }
    v1::Evaluation known;
    known.mutable_x()->Assign(x.begin(), x.end());
    VOLERY_RETURN_IF_ERROR(ReadDetails(row, known));
    VOLERY_ASSIGN_OR_RETURN(const std::vector<double> values, Values(row));
    VOLERY_RETURN_IF_ERROR(SetKnownValues(values, problem_, known));
    results_.known.push_back(std::move(known));
    return absl::OkStatus();
  }

  std::optional<double> Coordinate(int index, const Json& value) const {
    const v1::Variable::KindCase kind = format::VariableKind(problem_, index);
    if (kind == v1::Variable::kCategorical) {
      return CategoryOf(problem_.variables(index), value);
    }
    if (kind == v1::Variable::kBinary && value.is_boolean()) {
      return value.get<bool>() ? 1 : 0;
    }
    const double number = NumberOf(value, "").value_or(NAN);
    if (!std::isfinite(number)) return std::nullopt;
    return number;
  }

  // OUT_OF_RANGE if it is no point of the problem.
  absl::StatusOr<std::vector<double>> Point(const Json& given) const {
    if (!given.is_object() && given.size() != names_.size()) {
      return absl::OutOfRangeError(absl::StrCat("x has ", given.size(),
                                                " values, but the problem has ",
                                                names_.size()));
    }
    std::vector<double> x(names_.size(), NAN);
    std::map<int, absl::Status> faults;
    size_t found = 0;
    for (int i = 0; i < names_.size(); ++i) {
      const bool is_there = !given.is_object() || given.contains(names_[i]);
      const Json& value = given.is_array()    ? given[i]
                          : given.is_object() ? At(given, names_[i])
                                              : given;
      found += is_there;
      x[i] = is_there ? Coordinate(i, value).value_or(NAN) : NAN;
      if (!std::isnan(x[i])) continue;
      faults[i] = absl::OutOfRangeError(
          absl::StrCat(names_[i], " is ", Shown(value),
                       ", which the problem does not allow"));
    }
    VOLERY_RETURN_IF_ERROR(ExcuseInactive(problem_, faults, x));
    if (found < given.size()) {
      return absl::OutOfRangeError("x has a variable that the problem lacks");
    }
    return x;
  }

  absl::StatusOr<std::vector<double>> Values(const Json& row) const {
    if (objectives_.empty()) {
      VOLERY_ASSIGN_OR_RETURN(const double fval,
                              NumberOf(At(row, "fval"), "fval"));
      return std::vector{fval};
    }
    const Json& given = At(row, "fvals");
    std::vector<double> values(objectives_.size(), NAN);
    if (given.empty() && !At(row, "fval").is_number()) return values;
    for (size_t i = 0; i < values.size(); ++i) {
      const std::string& name = objectives_[i];
      if (given.is_array() ? given.size() != values.size()
                           : !given.contains(name)) {
        return absl::InvalidArgumentError(
            "fvals must have a value for each objective, such as " + name);
      }
      VOLERY_ASSIGN_OR_RETURN(
          values[i],
          NumberOf(given.is_array() ? given[i] : At(given, name), name));
    }
    return values;
  }

  static absl::Status ReadDetails(const Json& row, v1::Evaluation& known) {
    const Json& failure = At(row, "failure");
    if (failure.is_string()) known.set_failure(failure.get<std::string>());
    if (failure == true) known.set_failure("it is known to fail");
    known.set_stopped(At(row, "stopped") == true);
    for (const Json& given : At(row, "reports")) {
      VOLERY_ASSIGN_OR_RETURN(const double step,
                              NumberOf(At(given, "step"), "step"));
      VOLERY_ASSIGN_OR_RETURN(const double value,
                              NumberOf(At(given, "value"), "value"));
      v1::Report& report = *known.add_reports();
      // An export leaves out what is zero.
      report.set_step(given.contains("step") ? step : 0);
      report.set_value(given.contains("value") ? value : 0);
    }
    for (const auto& entry : At(row, "attributes").items()) {
      if (v1::Attribute attribute; SetScalar(entry.value(), attribute)) {
        (*known.mutable_attributes())[entry.key()] = std::move(attribute);
      }
    }
    VOLERY_RETURN_IF_ERROR(
        ReadNumbers(row, "constraints", *known.mutable_constraints()));
    return ReadNumbers(row, "equalities", *known.mutable_equalities());
  }

  const v1::Problem& problem_;
  const std::vector<std::string> names_;
  const std::vector<std::string> objectives_;
  KnownResults results_;
};

}  // namespace

absl::StatusOr<KnownResults> ParseKnownJson(std::string_view text,
                                            const v1::Problem& problem) {
  return KnownJsonReader(problem).Read(QuoteNonFinite(text));
}

}  // namespace volery::cli
