// Strict JSON of the protocol's messages, on one line.
//
// Keys are the proto's field names. Numbers read back exactly; those that JSON
// lacks are the strings "NaN", "Infinity" and "-Infinity". Enums are in lower
// case without their prefix, and times are RFC 3339 strings.

#ifndef VOLERY_PROTO_FORMAT_JSON_H_
#define VOLERY_PROTO_FORMAT_JSON_H_

#include <span>
#include <string>
#include <string_view>

#include "volery/v1/session.pb.h"

namespace volery::format {

// Bytes that are not UTF-8 become U+FFFD.
std::string JsonString(std::string_view text);
std::string JsonNumber(double value);

// An array of `to_json(item)` for each item.
template <typename Items, typename ToJson>
std::string JsonArray(const Items& items, ToJson to_json) {
  std::string json = "[";
  for (const auto& item : items) {
    if (json.size() > 1) json += ',';
    json += to_json(item);
  }
  json += ']';
  return json;
}

class JsonObject {
 public:
  // `json` is a value that is already encoded.
  JsonObject& Add(std::string_view key, std::string_view json);

  const std::string& str() const { return text_; }

 private:
  std::string text_ = "{}";
};

// A variable's value with its type: a category is its choice.
std::string ValueJson(const v1::Problem& problem, int index, double value);

// An object from each active variable's name to its value.
std::string NamedPointJson(const v1::Problem& problem,
                           std::span<const double> x);

// An array for a problem given by `nvars`, an object by name for one given by
// `variables`, and null for an empty `x`.
std::string PointJson(const v1::Problem& problem, std::span<const double> x);

// Any message, such as a Session, Result, OptimValues or Evaluation, whose
// points belong to `problem`. Fields that can be unset, and those of features
// that are not in use, appear only if set. `fvals` is an object by name.
// More keys may be added: ToJson(problem, result).Add("session", ...).str().
JsonObject ToJson(const v1::Problem& problem,
                  const google::protobuf::Message& message);

inline JsonObject ToJson(const v1::Session& session) {
  return ToJson(session.problem(), session);
}

// "running" for STATE_RUNNING; "bare_bones" for ALGORITHM_BARE_BONES.
std::string EnumText(const google::protobuf::EnumValueDescriptor& value);
std::string StateText(v1::Session::State state);

}  // namespace volery::format

#endif  // VOLERY_PROTO_FORMAT_JSON_H_
