// What a user wrote for a setting, in a file or as a flag.

#ifndef VOLERY_CLIENT_CLI_JOB_VALUE_H_
#define VOLERY_CLIENT_CLI_JOB_VALUE_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace volery::cli {

// Every error is INVALID_ARGUMENT, and names the place, the key and the value.
struct Value {
  enum class Kind { kNull, kScalar, kList, kMap };

  // The value of `--name`.
  static Value FromFlag(std::string_view name, std::string text);

  absl::Status Error(std::string_view message) const;
  // "KEY is VALUE, but must be `expected`".
  absl::Status Expected(std::string_view expected) const;
  absl::Status UnknownKey(const std::vector<std::string>& known) const;

  absl::StatusOr<std::string> Text() const;
  absl::StatusOr<bool> Bool() const;
  // Any number but NaN.
  absl::StatusOr<double> Number() const;
  // 1e6 is a whole number too.
  absl::StatusOr<int64_t> Integer(int64_t least, int64_t most) const;
  // A list, or one number. A flag's text is split at commas and blanks.
  absl::StatusOr<std::vector<double>> Numbers() const;
  // The index of this value among `names`, in any spelling.
  absl::StatusOr<size_t> OneOf(const std::vector<std::string>& names) const;

  // The items of a list, or else this value alone.
  std::vector<Value> AsList() const;

  bool is_flag() const { return line == 0; }

  Kind kind = Kind::kNull;
  // Its key in a map; for an item of a list, the list's key.
  std::string key;
  std::string text;
  std::vector<Value> items;
  bool quoted = false;
  int line = 0;  // From 1.
};

// Reads 2, 1e-5, Inf, .inf and NaN, in any locale.
std::optional<double> ParseDouble(std::string_view text);

// What SwarmSize, swarm_size and swarm-size have in common.
std::string FoldName(std::string_view name);

// The likeliest name that `wrong` is a slip for, or empty if none is close.
std::string NearestName(std::string_view wrong,
                        const std::vector<std::string>& names);

// "; did you mean NAME?", or empty.
std::string DidYouMean(std::string_view wrong,
                       const std::vector<std::string>& names);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_VALUE_H_
