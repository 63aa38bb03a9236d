// What the calls that answer in pages share.

#ifndef VOLERY_SERVER_SERVICE_PAGING_H_
#define VOLERY_SERVER_SERVICE_PAGING_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "server/session/wire.h"

namespace volery::server {

inline constexpr int64_t kNoLimit = std::numeric_limits<int64_t>::max();
// The tag and length before each item of a page.
inline constexpr int64_t kItemOverhead = 8;

inline absl::StatusOr<int> PageSize(int requested, int usual, int most) {
  if (requested >= 0) return requested == 0 ? usual : std::min(requested, most);
  return absl::InvalidArgumentError(
      absl::StrCat("page_size is ", requested, ", but must not be negative"));
}

// A token is N numbers joined by dots. An empty one is all zeros.
template <size_t N>
absl::StatusOr<std::array<int64_t, N>> ParseToken(const std::string& token) {
  std::array<int64_t, N> numbers{};
  if (token.empty()) return numbers;
  const std::vector<absl::string_view> parts = absl::StrSplit(token, '.');
  bool valid = parts.size() == N;
  for (size_t i = 0; valid && i < N; ++i) {
    valid = absl::SimpleAtoi(parts[i], &numbers[i]) && numbers[i] >= 0 &&
            numbers[i] < kNoLimit / 2;
  }
  if (valid) return numbers;
  return absl::InvalidArgumentError(
      absl::StrCat("page_token is \"", Shorten(token, 64),
                   "\", but must be a next_page_token of this call"));
}

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_PAGING_H_
