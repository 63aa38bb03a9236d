// Reads text files as editors and spreadsheets save them.

#ifndef VOLERY_CLIENT_CLI_FILES_TEXT_FILE_H_
#define VOLERY_CLIENT_CLI_FILES_TEXT_FILE_H_

#include <cstddef>
#include <string>

#include "absl/status/statusor.h"

namespace volery::cli {

// Turns UTF-8, UTF-16 or UTF-32, with any line ends, into UTF-8 with "\n" and
// no byte-order mark. Other encodings are refused rather than guessed.
absl::StatusOr<std::string> DecodeText(std::string bytes);

// Reads and decodes a file or a pipe. Every error is INVALID_ARGUMENT and
// starts with the path.
absl::StatusOr<std::string> ReadTextFile(const std::string& path,
                                         size_t max_bytes);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_FILES_TEXT_FILE_H_
