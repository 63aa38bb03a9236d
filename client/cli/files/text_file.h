// Reads text files as editors and spreadsheets save them.

#ifndef VOLERY_CLIENT_CLI_FILES_TEXT_FILE_H_
#define VOLERY_CLIENT_CLI_FILES_TEXT_FILE_H_

#include <cstddef>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace volery::cli {

// What becomes of bytes that are not UTF-8. A legacy encoding is never guessed,
// but a reader may keep its bytes, and refuse only those that it would use.
enum class StrayBytes { kRefuse, kKeep };

// Turns UTF-8, UTF-16 or UTF-32, with any line ends, into UTF-8 with "\n" and
// no byte-order mark.
absl::StatusOr<std::string> DecodeText(std::string bytes,
                                       StrayBytes stray = StrayBytes::kRefuse);

// Read a file or a pipe. Every error is INVALID_ARGUMENT and starts with the
// path.
absl::StatusOr<std::string> ReadBinaryFile(const std::string& path,
                                           size_t max_bytes);
absl::StatusOr<std::string> ReadTextFile(
    const std::string& path, size_t max_bytes,
    StrayBytes stray = StrayBytes::kRefuse);

// `status` as an INVALID_ARGUMENT that starts with the path, unless it is OK.
absl::Status InFile(const std::string& path, const absl::Status& status);

// Refuses a stray byte with its line, given that `text` begins on `line`.
absl::Status CheckUtf8(std::string_view text, int line = 1);

// Valid UTF-8, for text that is only shown or searched.
std::string StrayBytesAsLatin1(std::string_view text);

// The name of the UTF-16 or UTF-32 encoding that `bytes` begin in, or null.
const char* WideEncoding(std::string_view bytes);

// Converts between encodings, keeping any byte-order mark.
absl::StatusOr<std::string> Recode(std::string bytes, const char* from,
                                   const char* to);

void UnifyLineEnds(std::string& text);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_FILES_TEXT_FILE_H_
