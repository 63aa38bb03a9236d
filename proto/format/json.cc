#include "proto/format/json.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <nlohmann/json.hpp>
#include <set>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "google/protobuf/reflection.h"
#include "google/protobuf/util/time_util.h"
#include "proto/format/point.h"

namespace volery::format {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;
using google::protobuf::Timestamp;

// The index of the value of a field that is not repeated.
constexpr int kSingular = -1;

bool NeedsNoEscape(char c) {
  return c >= ' ' && c <= '~' && c != '"' && c != '\\';
}

std::string ChoiceJson(const v1::Choice& choice) {
  if (choice.has_real()) return JsonNumber(choice.real());
  const std::string text = ChoiceText(choice);
  return choice.has_integer() || choice.has_boolean() ? text : JsonString(text);
}

std::string AttributesJson(const v1::Evaluation& evaluation) {
  std::map<std::string_view, const v1::Attribute*> sorted;
  for (const auto& [name, value] : evaluation.attributes())
    sorted[name] = &value;
  JsonObject object;
  for (const auto& [name, value] : sorted) {
    object.Add(name, value->has_real()   ? JsonNumber(value->real())
                     : value->has_text() ? JsonString(value->text())
                                         : AttributeText(*value));
  }
  return object.str();
}

std::string ObjectivesJson(const v1::Problem& problem,
                           std::span<const double> values) {
  const std::vector<std::string> names = ObjectiveNames(problem);
  JsonObject object;
  for (size_t i = 0; i < std::min(names.size(), values.size()); ++i) {
    object.Add(names[i], JsonNumber(values[i]));
  }
  return object.str();
}

std::string MessageJson(const v1::Problem& problem, const Message& message) {
  using google::protobuf::DynamicCastToGenerated;
  if (const auto* time = DynamicCastToGenerated<Timestamp>(&message)) {
    return JsonString(google::protobuf::util::TimeUtil::ToString(*time));
  }
  if (const auto* choice = DynamicCastToGenerated<v1::Choice>(&message)) {
    return ChoiceJson(*choice);
  }
  return ToJson(problem, message).str();
}

std::string ElementJson(const v1::Problem& problem, const Message& message,
                        const FieldDescriptor* field, int index) {
  const Reflection* reflection = message.GetReflection();
#define VOLERY_GET(Type)                                      \
  (index == kSingular ? reflection->Get##Type(message, field) \
                      : reflection->GetRepeated##Type(message, field, index))
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      return absl::StrCat(VOLERY_GET(Int32));
    case FieldDescriptor::CPPTYPE_INT64:
      return absl::StrCat(VOLERY_GET(Int64));
    case FieldDescriptor::CPPTYPE_UINT32:
      return absl::StrCat(VOLERY_GET(UInt32));
    case FieldDescriptor::CPPTYPE_UINT64:
      return absl::StrCat(VOLERY_GET(UInt64));
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return JsonNumber(VOLERY_GET(Double));
    case FieldDescriptor::CPPTYPE_FLOAT:
      return JsonNumber(VOLERY_GET(Float));
    case FieldDescriptor::CPPTYPE_BOOL:
      return VOLERY_GET(Bool) ? "true" : "false";
    case FieldDescriptor::CPPTYPE_ENUM:
      return JsonString(EnumText(*VOLERY_GET(Enum)));
    case FieldDescriptor::CPPTYPE_STRING:
      return JsonString(VOLERY_GET(String));
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return MessageJson(problem, VOLERY_GET(Message));
  }
#undef VOLERY_GET
  return "null";
}

// The JSON of a field whose numbers have names and types in the problem.
std::string NamedJson(const v1::Problem& problem, const Message& message,
                      const FieldDescriptor* field) {
  const auto view =
      message.GetReflection()->GetRepeatedFieldRef<double>(message, field);
  std::vector<double> values(view.size());
  for (int i = 0; i < view.size(); ++i) values[i] = view.Get(i);
  if (field->name() == "fvals") return ObjectivesJson(problem, values);
  if (field->name() != "swarm") return PointJson(problem, values);

  const size_t nvars = std::max({1, problem.nvars(), problem.variables_size()});
  std::vector<std::span<const double>> rows;
  for (size_t at = 0; at + nvars <= values.size(); at += nvars) {
    rows.emplace_back(&values[at], nvars);
  }
  return JsonArray(rows, [&](auto row) { return PointJson(problem, row); });
}

std::string FieldJson(const v1::Problem& problem, const Message& message,
                      const FieldDescriptor* field) {
  if (!field->is_repeated()) {
    return ElementJson(problem, message, field, kSingular);
  }
  const std::string& name = field->name();
  if (name == "x" || name == "bestx" || name == "swarm" || name == "fvals") {
    return NamedJson(problem, message, field);
  }
  if (const auto* evaluation =
          google::protobuf::DynamicCastToGenerated<v1::Evaluation>(&message);
      evaluation != nullptr && name == "attributes") {
    return AttributesJson(*evaluation);
  }
  std::vector<std::string> elements(
      message.GetReflection()->FieldSize(message, field));
  for (int i = 0; i < elements.size(); ++i) {
    elements[i] = ElementJson(problem, message, field, i);
  }
  return JsonArray(elements, std::identity());
}

// Whether a field belongs to a feature that most sessions do without.
bool IsOccasional(const FieldDescriptor* field) {
  static const auto& names = *new std::set<std::string_view>{
      "attribute_names", "attributes",    "front_size",
      "fvals",           "hypervolume",   "known",
      "known_count",     "objectives",    "optima",
      "reference_point", "reports",       "running",
      "stopped",         "stopped_count", "swarm",
      "swarmfvals",      "when",          "worker"};
  const google::protobuf::Descriptor* type = field->containing_type();
  return type == v1::Options::descriptor() || names.contains(field->name()) ||
         (field->name() == "step" && type != v1::Report::descriptor()) ||
         (field->name() == "log" && type == v1::Integer::descriptor());
}

bool IsShown(const Message& message, const FieldDescriptor* field) {
  const Reflection* reflection = message.GetReflection();
  if (field->has_presence()) return reflection->HasField(message, field);
  if (field->name() == "partial") return false;  // A matter of transport.
  const bool is_set = field->is_repeated()
                          ? reflection->FieldSize(message, field) > 0
                          : reflection->HasField(message, field);
  return is_set || !IsOccasional(field);
}

}  // namespace

std::string JsonString(std::string_view text) {
  if (std::ranges::all_of(text, NeedsNoEscape)) {
    return '"' + std::string(text) + '"';
  }
  return nlohmann::json(text).dump(/*indent=*/-1, ' ', /*ensure_ascii=*/false,
                                   nlohmann::json::error_handler_t::replace);
}

std::string JsonNumber(double value) {
  return std::isfinite(value) ? RealText(value) : JsonString(NumberText(value));
}

JsonObject& JsonObject::Add(std::string_view key, std::string_view json) {
  text_.pop_back();
  if (text_.size() > 1) text_ += ',';
  text_.append(JsonString(key)).append(":").append(json).append("}");
  return *this;
}

std::string ValueJson(const v1::Problem& problem, int index, double value) {
  if (const v1::Choice* choice = FindChoice(problem, index, value)) {
    return ChoiceJson(*choice);
  }
  const bool real = VariableKind(problem, index) == v1::Variable::kReal;
  return real || !std::isfinite(value) ? JsonNumber(value)
                                       : ValueText(problem, index, value);
}

std::string NamedPointJson(const v1::Problem& problem,
                           std::span<const double> x) {
  const std::vector<std::string> names = VariableNames(problem);
  const std::vector<bool> active = ActiveVariables(problem, x);
  JsonObject object;
  for (int i = 0; i < std::min(names.size(), x.size()); ++i) {
    if (active[i]) object.Add(names[i], ValueJson(problem, i, x[i]));
  }
  return object.str();
}

std::string PointJson(const v1::Problem& problem, std::span<const double> x) {
  if (x.empty()) return "null";
  return problem.variables().empty() ? JsonArray(x, JsonNumber)
                                     : NamedPointJson(problem, x);
}

JsonObject ToJson(const v1::Problem& problem, const Message& message) {
  const google::protobuf::Descriptor* type = message.GetDescriptor();
  JsonObject object;
  for (int i = 0; i < type->field_count(); ++i) {
    const FieldDescriptor* field = type->field(i);
    if (IsShown(message, field)) {
      object.Add(field->name(), FieldJson(problem, message, field));
    }
  }
  return object;
}

std::string EnumText(const google::protobuf::EnumValueDescriptor& value) {
  // Every enum starts with PREFIX_UNSPECIFIED.
  const std::string& first = value.type()->value(0)->name();
  const std::string prefix = first.substr(0, first.rfind('_') + 1);
  const std::string& name = value.name();
  return absl::AsciiStrToLower(
      name.starts_with(prefix) ? name.substr(prefix.size()) : name);
}

std::string StateText(v1::Session::State state) {
  const auto* value = v1::Session::State_descriptor()->FindValueByNumber(state);
  return value == nullptr ? "unknown" : EnumText(*value);
}

}  // namespace volery::format
