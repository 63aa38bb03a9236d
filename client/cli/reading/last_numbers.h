// The rule for an output about which nothing is known: its last numbers count.

#ifndef VOLERY_CLIENT_CLI_READING_LAST_NUMBERS_H_
#define VOLERY_CLIENT_CLI_READING_LAST_NUMBERS_H_

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace volery::cli {

// Numbers that were read, and the line that has the first of them.
struct Numbers {
  std::vector<double> values;
  std::string line;
};

// The last `count` numbers of plain text, in order. An error's message is a
// phrase whose subject is the command, such as "printed no number".
absl::StatusOr<Numbers> LastNumbers(std::string_view text, size_t count);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_READING_LAST_NUMBERS_H_
