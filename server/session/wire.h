// Small helpers for messages that go to clients or to the store.

#ifndef VOLERY_SERVER_SESSION_WIRE_H_
#define VOLERY_SERVER_SESSION_WIRE_H_

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <limits>
#include <span>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "google/protobuf/message_lite.h"
#include "google/protobuf/repeated_field.h"
#include "google/protobuf/timestamp.pb.h"
#include "volery/v1/problem.pb.h"

namespace volery::server {

// What a message's large fields may take of gRPC's default 4 MiB. The rest is
// for the small ones.
inline constexpr int64_t kMessageBudget = (4 << 20) - (128 << 10);

inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

template <typename T>
std::span<const T> AsSpan(const google::protobuf::RepeatedField<T>& field) {
  return {field.data(), static_cast<size_t>(field.size())};
}

inline void Append(std::span<const double> values,
                   google::protobuf::RepeatedField<double>* field) {
  if (values.empty()) return;
  const int count = static_cast<int>(values.size());
  field->Reserve(field->size() + count);
  std::copy(values.begin(), values.end(), field->AddNAlreadyReserved(count));
}

// Row `index` of a row-major matrix that has `rows` rows.
template <typename Doubles>
std::span<const double> Row(const Doubles& matrix, size_t rows, size_t index) {
  const size_t width = matrix.size() / rows;
  return {matrix.data() + index * width, width};
}

// How many values an evaluation has.
inline int ValueCount(const v1::Problem& problem) {
  return std::max(problem.objectives_size(), 1);
}

// The first `max_bytes` of UTF-8 text, less any character that would be cut.
inline std::string Shorten(std::string_view text, size_t max_bytes) {
  if (text.size() <= max_bytes) return std::string(text);
  while (max_bytes > 0 && (text[max_bytes] & 0xC0) == 0x80) --max_bytes;
  return std::string(text.substr(0, max_bytes));
}

inline google::protobuf::Timestamp ToTimestamp(absl::Time time) {
  const timespec parts = absl::ToTimespec(time);
  google::protobuf::Timestamp timestamp;
  timestamp.set_seconds(parts.tv_sec);
  timestamp.set_nanos(parts.tv_nsec);
  return timestamp;
}

inline absl::Time FromTimestamp(const google::protobuf::Timestamp& timestamp) {
  return absl::FromUnixSeconds(timestamp.seconds()) +
         absl::Nanoseconds(timestamp.nanos());
}

// Whether stored numbers can be counts, and so are safe to add and multiply.
inline bool AreCounts(std::initializer_list<int64_t> numbers) {
  return std::ranges::all_of(
      numbers, [](int64_t n) { return n >= 0 && n < int64_t{1} << 48; });
}

// Parses a stored record, or fails with DataLoss.
inline absl::Status Decode(const std::string& bytes,
                           google::protobuf::MessageLite& message) {
  if (message.ParseFromString(bytes)) return absl::OkStatus();
  return absl::DataLossError(
      absl::StrCat("a stored ", message.GetTypeName(), " is damaged"));
}

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_WIRE_H_
