#include "client/cli/job/option_fields.h"

#include <google/protobuf/descriptor.pb.h>

#include <cmath>
#include <cstdint>
#include <limits>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/status_macros.h"
#include "proto/format/json.h"

namespace volery::cli {
namespace {

namespace protobuf = google::protobuf;
using Field = protobuf::FieldDescriptor;

// options.proto with its comments, which compiled descriptors lack.
constexpr uint8_t kCommentedDescriptors[] = {
#include "commented_options.inc"
};

// MATLAB's older names. Its current ones differ from ours only in case style.
constexpr std::pair<const char*, const char*> kOldNames[] = {
    {"self_adjustment_weight", "SelfAdjustment"},
    {"social_adjustment_weight", "SocialAdjustment"},
    {"min_neighbors_fraction", "MinFractionNeighbors"},
    {"max_iterations", "MaxIter"},
    {"max_function_evaluations", "MaxFunEvals"},
    {"max_stall_iterations", "StallIterLimit"},
    {"max_stall_time", "StallTimeLimit"},
    {"function_tolerance", "TolFun"},
    {"step_tolerance", "TolX"},
    {"mesh_tolerance", "TolMesh"},
    {"finite_difference_step_size", "FinDiffRelStep"},
};

// Without the first value, which stands for "unset".
std::vector<std::string> EnumNames(const Field& field) {
  std::vector<std::string> names;
  for (int i = 1; i < field.enum_type()->value_count(); ++i) {
    names.push_back(format::EnumText(*field.enum_type()->value(i)));
  }
  return names;
}

std::string ValueName(const Field& field) {
  if (field.is_repeated()) return "X,...";
  switch (field.cpp_type()) {
    case Field::CPPTYPE_BOOL:
      return "";
    case Field::CPPTYPE_DOUBLE:
      return "X";
    case Field::CPPTYPE_ENUM:
      return "NAME";
    default:
      return "N";
  }
}

OptionField Describe(const Field& field,
                     const protobuf::DescriptorPool& commented) {
  OptionField option = {.field = &field};
  const std::string prefix = option.is_hybrid() ? "hybrid-" : "";
  protobuf::SourceLocation source;
  commented.FindFieldByName(field.full_name())->GetSourceLocation(&source);
  std::string help =
      absl::StrReplaceAll(source.leading_comments, {{"\n", ""}, {"`", ""}});
  if (field.enum_type() != nullptr) {
    help += " One of " + absl::StrJoin(EnumNames(field), ", ") + ".";
  }
  option.flag = {
      .name = prefix + absl::StrReplaceAll(field.name(), {{"_", "-"}}),
      .value_name = ValueName(field),
      .help = std::string(absl::StripAsciiWhitespace(help)),
      .group = option.is_hybrid() ? "Options of the hybrid" : "Options"};
  for (const auto& [name, old_name] : kOldNames) {
    if (field.name() == name) option.flag.aliases.push_back(prefix + old_name);
  }
  return option;
}

std::vector<OptionField> DescribeAll() {
  protobuf::FileDescriptorSet files;
  files.ParseFromArray(kCommentedDescriptors, sizeof(kCommentedDescriptors));
  protobuf::DescriptorPool commented;
  commented.BuildFile(files.file(0));
  std::vector<OptionField> options;
  for (const protobuf::Descriptor* message :
       {v1::Options::descriptor(), v1::HybridOptions::descriptor()}) {
    for (int i = 0; i < message->field_count(); ++i) {
      if (message->field(i)->message_type() != nullptr) continue;
      options.push_back(Describe(*message->field(i), commented));
    }
  }
  return options;
}

// Inf lifts a limit, as in MATLAB.
template <typename Integer>
absl::StatusOr<Integer> ToInteger(const Value& value, const Field& field) {
  using Limits = std::numeric_limits<Integer>;
  if (field.name().starts_with("max_") && ParseDouble(value.text) == INFINITY) {
    return Limits::max();
  }
  if (Integer exact = 0; absl::SimpleAtoi(value.text, &exact)) return exact;
  return value.Integer(Limits::min(),
                       std::min<uint64_t>(Limits::max(), INT64_MAX));
}

absl::Status SetField(const Value& value, const Field* field,
                      protobuf::Message* message) {
  const protobuf::Reflection& access = *message->GetReflection();
  access.ClearField(message, field);
  if (field->is_repeated()) {
    VOLERY_ASSIGN_OR_RETURN(const std::vector<double> list, value.Numbers());
    for (const double number : list) access.AddDouble(message, field, number);
  } else if (field->cpp_type() == Field::CPPTYPE_BOOL) {
    VOLERY_ASSIGN_OR_RETURN(const bool flag, value.Bool());
    access.SetBool(message, field, flag);
  } else if (field->cpp_type() == Field::CPPTYPE_DOUBLE) {
    VOLERY_ASSIGN_OR_RETURN(const double number, value.Number());
    access.SetDouble(message, field, number);
  } else if (field->cpp_type() == Field::CPPTYPE_ENUM) {
    VOLERY_ASSIGN_OR_RETURN(const size_t index, value.OneOf(EnumNames(*field)));
    access.SetEnum(message, field, field->enum_type()->value(index + 1));
  } else if (field->cpp_type() == Field::CPPTYPE_INT32) {
    VOLERY_ASSIGN_OR_RETURN(const auto n, ToInteger<int32_t>(value, *field));
    access.SetInt32(message, field, n);
  } else if (field->cpp_type() == Field::CPPTYPE_INT64) {
    VOLERY_ASSIGN_OR_RETURN(const auto n, ToInteger<int64_t>(value, *field));
    access.SetInt64(message, field, n);
  } else {
    VOLERY_ASSIGN_OR_RETURN(const auto n, ToInteger<uint64_t>(value, *field));
    access.SetUInt64(message, field, n);
  }
  return absl::OkStatus();
}

}  // namespace

bool OptionField::is_hybrid() const {
  return field->containing_type() == v1::HybridOptions::descriptor();
}

absl::Status OptionField::Set(const Value& value, v1::Options& options) const {
  if (is_hybrid()) {
    return SetField(value, field, options.mutable_hybrid_options());
  }
  return SetField(value, field, &options);
}

const std::vector<OptionField>& OptionFields() {
  static const std::vector<OptionField> kFields = DescribeAll();
  return kFields;
}

}  // namespace volery::cli
