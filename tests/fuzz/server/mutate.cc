#include "tests/fuzz/server/mutate.h"

#include <limits>
#include <string>

namespace volery::server {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

template <typename T>
T Integer(FuzzedDataProvider& input) {
  return input.ConsumeIntegralInRange(0, 7) == 7
             ? input.ConsumeIntegral<T>()
             : static_cast<T>(input.ConsumeIntegralInRange(-1, 12));
}

double Real(FuzzedDataProvider& input) {
  using Limits = std::numeric_limits<double>;
  const double sign = input.ConsumeBool() ? -1 : 1;
  return sign *
         input.PickValueInArray({0.0, 0.5, 1.0, 3.0, 1e-300, 1e17,
                                 Limits::max(), Limits::denorm_min(),
                                 Limits::infinity(), Limits::quiet_NaN()});
}

// Often the default name of a variable or an objective.
std::string Text(FuzzedDataProvider& input) {
  const std::string start = input.PickValueInArray({"", "x", "f"});
  return start + std::to_string(Integer<int>(input));
}

void MutateField(FuzzedDataProvider& input, Message& message,
                 const FieldDescriptor* field) {
  const auto& reflection = *message.GetReflection();
  const bool repeated = field->is_repeated();
  const int size = repeated ? reflection.FieldSize(message, field) : 0;
  const int index = input.ConsumeIntegralInRange(0, size);
#define VOLERY_PUT(Type, value)                                  \
  if (!repeated) {                                               \
    reflection.Set##Type(&message, field, value);                \
  } else if (index == size) {                                    \
    reflection.Add##Type(&message, field, value);                \
  } else {                                                       \
    reflection.SetRepeated##Type(&message, field, index, value); \
  }                                                              \
  return
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      VOLERY_PUT(Int32, Integer<int32_t>(input));
    case FieldDescriptor::CPPTYPE_INT64:
      VOLERY_PUT(Int64, Integer<int64_t>(input));
    case FieldDescriptor::CPPTYPE_UINT64:
      VOLERY_PUT(UInt64, Integer<uint64_t>(input));
    case FieldDescriptor::CPPTYPE_DOUBLE:
      VOLERY_PUT(Double, Real(input));
    case FieldDescriptor::CPPTYPE_BOOL:
      VOLERY_PUT(Bool, input.ConsumeBool());
    case FieldDescriptor::CPPTYPE_ENUM:
      VOLERY_PUT(EnumValue, input.ConsumeIntegralInRange(0, 9));
    case FieldDescriptor::CPPTYPE_STRING:
      VOLERY_PUT(String, Text(input));
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return Mutate(input,
                    !repeated ? *reflection.MutableMessage(&message, field)
                    : index == size ? *reflection.AddMessage(&message, field)
                                    : *reflection.MutableRepeatedMessage(
                                          &message, field, index));
    default:
      return;
  }
#undef VOLERY_PUT
}

}  // namespace

void Mutate(FuzzedDataProvider& input, Message& message) {
  const auto& type = *message.GetDescriptor();
  if (type.field_count() == 0) return;
  for (int n = input.ConsumeIntegralInRange(0, 3); n > 0; --n) {
    const FieldDescriptor* field =
        type.field(input.ConsumeIntegralInRange(0, type.field_count() - 1));
    if (input.ConsumeIntegralInRange(0, 7) == 7) {
      message.GetReflection()->ClearField(&message, field);
    } else {
      MutateField(input, message, field);
    }
  }
}

}  // namespace volery::server
