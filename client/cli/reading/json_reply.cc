#include "client/cli/reading/json_reply.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/cli/job/yaml.h"
#include "client/cli/reading/plain_text.h"

namespace volery::cli {
namespace {

using Kind = Value::Kind;

constexpr size_t kNone = std::string_view::npos;

std::optional<Value> Parse(std::string_view text) {
  text = Trim(text);
  if (!text.starts_with('{') && !text.starts_with('[')) return std::nullopt;
  if (!text.ends_with('}') && !text.ends_with(']')) return std::nullopt;
  absl::StatusOr<Value> document = ParseYaml(std::string(text));
  if (!document.ok()) return std::nullopt;
  return *std::move(document);
}

// From the last line that begins with `bracket`. Empty if there is none.
std::string_view FromLast(std::string_view text, char bracket) {
  const size_t line = text.rfind(std::string{'\n', bracket});
  if (line != kNone) return text.substr(line + 1);
  return text.starts_with(bracket) ? text : std::string_view();
}

const Value* FindKey(const Value& object, std::string_view key) {
  if (object.kind != Kind::kMap) return nullptr;
  const auto found = std::ranges::find(object.items, key, &Value::key);
  return found == object.items.end() ? nullptr : &*found;
}

double NumberOf(const Value& value) {
  return ParseDouble(value.text).value_or(NAN);
}

// Null, "" and false all say that there was none.
bool IsFailure(const Value& failure) {
  return !failure.text.empty() &&
         (failure.quoted || !absl::EqualsIgnoreCase(failure.text, "false"));
}

// From a list, or from an object by name. Short if some are missing.
std::vector<double> ObjectiveValues(const Value& values,
                                    const std::vector<std::string>& names) {
  if (values.kind != Kind::kMap) return NumbersOf(values);
  std::vector<double> numbers;
  for (const std::string& name : names) {
    if (const Value* value = FindKey(values, name)) {
      numbers.push_back(NumberOf(*value));
    }
  }
  return numbers;
}

Reply ReadValues(const Value& object,
                 const std::vector<std::string>& objectives) {
  const Value* values = FindKey(object, "fvals");
  const Value* value = FindKey(object, "fval");
  Outcome outcome;
  if (!objectives.empty()) {
    outcome.fvals = ObjectiveValues(values  ? *values
                                    : value ? *value
                                            : object,
                                    objectives);
  } else if (value != nullptr) {
    outcome.fval = NumberOf(*value);
  } else {
    return Reply::Garbled("printed JSON with neither \"fval\" nor \"failure\"");
  }
  if (const Value* constraints = FindKey(object, "constraints")) {
    outcome.constraints = NumbersOf(*constraints);
  }
  if (const Value* equalities = FindKey(object, "equalities")) {
    outcome.equalities = NumbersOf(*equalities);
  }
  return {std::move(outcome)};
}

bool IsOurs(const std::string& key) {
  return key == "id" || key == "fval" || key == "fvals" || key == "failure" ||
         key == "constraints" || key == "equalities";
}

// The keys of an inner object are joined with full stops.
void AddAttributes(const std::string& name, const Value& value,
                   Outcome& outcome) {
  if (value.kind == Kind::kMap) {
    for (const Value& entry : value.items) {
      AddAttributes(absl::StrCat(name, ".", entry.key), entry, outcome);
    }
  } else if (std::optional<Outcome::Attribute> attribute = AttributeOf(value)) {
    outcome.attributes[name] = *std::move(attribute);
  }
}

}  // namespace

Reply Reply::Garbled(std::string reason) {
  return {Outcome::Failed(std::move(reason)), /*understood=*/false};
}

std::optional<Value> FinalObject(std::string_view text) {
  text = Trim(text);
  if (!text.ends_with('}')) return std::nullopt;
  std::optional<Value> object = Parse(text.substr(text.rfind('\n') + 1));
  if (!object) object = Parse(FromLast(text, '{'));
  if (!object) object = Parse(text);
  if (object && object->kind != Kind::kMap) return std::nullopt;
  return object;
}

std::optional<Value> LastDocument(std::string_view text) {
  text = Trim(text);
  if (std::optional<Value> whole = Parse(text)) return whole;
  for (const std::string_view brackets : {"{}", "[]"}) {
    const std::string_view rest = FromLast(text, brackets[0]);
    std::optional<Value> document = Parse(rest.substr(0, rest.find('\n')));
    if (!document) {
      const size_t end = rest.find(std::string{'\n', brackets[1]});
      document = Parse(end == kNone ? rest : rest.substr(0, end + 2));
    }
    if (document) return document;
  }
  return std::nullopt;
}

const Value* FindPath(const Value& root, std::string_view path) {
  if (const Value* value = FindKey(root, path)) return value;
  if (path.starts_with("$.")) path.remove_prefix(2);
  const Value* value = &root;
  const std::vector<std::string> steps = absl::StrSplit(
      std::string(path), absl::ByAnyChar(path.starts_with('/') ? "/" : ".[]"),
      absl::SkipEmpty());
  for (const std::string& step : steps) {
    if (int index = 0;
        value->kind == Kind::kList && absl::SimpleAtoi(step, &index)) {
      const int size = value->items.size();
      if (index < -size || index >= size) return nullptr;
      value = &value->items[index < 0 ? size + index : index];
    } else {
      value = FindKey(*value, step);
      if (value == nullptr) return nullptr;
    }
  }
  return value;
}

std::vector<double> NumbersOf(const Value& value) {
  if (value.kind == Kind::kScalar) return {NumberOf(value)};
  std::vector<double> numbers;
  numbers.reserve(value.items.size());
  for (const Value& item : value.items) numbers.push_back(NumberOf(item));
  return numbers;
}

std::optional<Outcome::Attribute> AttributeOf(const Value& value) {
  if (value.kind != Kind::kScalar) return std::nullopt;
  if (value.quoted) return value.text;
  if (absl::EqualsIgnoreCase(value.text, "true")) return true;
  if (absl::EqualsIgnoreCase(value.text, "false")) return false;
  if (int64_t integer = 0; absl::SimpleAtoi(value.text, &integer)) {
    if (absl::StrCat(integer) == value.text) return integer;
    return value.text;  // Such as 007.
  }
  const std::optional<double> real = ParseDouble(value.text);
  if (real && !value.text.starts_with("0x")) return *real;
  return value.text;
}

bool IsReply(const Value& object, const std::vector<std::string>& objectives) {
  const auto has = [&](std::string_view key) {
    return FindKey(object, key) != nullptr;
  };
  return has("fval") || has("failure") ||
         (!objectives.empty() &&
          (has("fvals") || std::ranges::all_of(objectives, has)));
}

std::optional<Reply> ReadRefusal(const Value& object,
                                 std::optional<int64_t> id) {
  const Value* answered = FindKey(object, "id");
  if (id && answered != nullptr && answered->text != absl::StrCat(*id)) {
    return Reply::Garbled(
        absl::StrCat("answered for id ", answered->text, " instead of ", *id));
  }
  const Value* failure = FindKey(object, "failure");
  if (failure == nullptr || !IsFailure(*failure)) return std::nullopt;
  return Reply{Outcome::Failed("reported a failure: " + failure->text)};
}

Reply ReadReply(const Value& object, int64_t id,
                const std::vector<std::string>& objectives) {
  std::optional<Reply> refusal = ReadRefusal(object, id);
  Reply reply = refusal ? *std::move(refusal) : ReadValues(object, objectives);
  for (const Value& entry : object.items) {
    if (IsOurs(entry.key) || std::ranges::count(objectives, entry.key) > 0) {
      continue;
    }
    AddAttributes(entry.key, entry, reply.outcome);
  }
  return reply;
}

std::optional<Progress> ReadProgress(std::string_view line) {
  if (line.find("report") == kNone) return std::nullopt;
  const std::optional<Value> object = Parse(line);
  const Value* report = object ? FindKey(*object, "report") : nullptr;
  if (report == nullptr || FindKey(*object, "fval") != nullptr) {
    return std::nullopt;
  }
  const std::optional<double> value = ParseDouble(report->text);
  if (!value) return std::nullopt;
  const Value* step = FindKey(*object, "step");
  if (step == nullptr) return Progress{*value};
  return Progress{*value, NumberOf(*step)};
}

}  // namespace volery::cli
