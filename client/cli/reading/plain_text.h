// Turns what a program writes into plain lines, a piece at a time.

#ifndef VOLERY_CLIENT_CLI_READING_PLAIN_TEXT_H_
#define VOLERY_CLIENT_CLI_READING_PLAIN_TEXT_H_

#include <cstddef>
#include <string>
#include <string_view>

namespace volery::cli {

// The most of one output that is held as a whole: of a line, of a JSON
// document, and of the end in which the last numbers are sought.
inline constexpr size_t kLongestText = size_t{4} << 20;

// UTF-8 with "\n" for every line end, and without a terminal's colour codes.
// Bytes that are not UTF-8 are taken as Latin-1.
std::string PlainText(std::string_view bytes);

// Removes the whole lines from `bytes`, and returns them as plain text. A line
// past kLongestText is taken in parts.
std::string TakeLines(std::string& bytes);

// Without blanks and line ends at either end.
std::string_view Trim(std::string_view text);

// Removes the first line from `text`, and returns it without its end.
std::string_view TakeFirstLine(std::string_view& text);

// The line that holds position `at`, trimmed, and cut short for a message.
std::string LineAround(std::string_view text, size_t at);

// The last line that is not blank, likewise.
std::string LastLine(std::string_view text);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_READING_PLAIN_TEXT_H_
