#include "client/cli/reading/plain_text.h"

#include <algorithm>
#include <cstring>

#include "client/cli/files/text_file.h"

namespace volery::cli {
namespace {

constexpr size_t kNone = std::string_view::npos;
constexpr std::string_view kBlanks = " \t\r\n";
// How much of a long line is shown on each side of the place that matters.
constexpr size_t kContext = 80;

// Drops the terminal's colour codes, whose digits are not the command's.
std::string WithoutColours(std::string_view text) {
  std::string plain;
  for (size_t code; (code = text.find("\x1b[")) != kNone;) {
    plain += text.substr(0, code);
    const size_t last = text.find_first_not_of("0123456789;?", code + 2);
    text.remove_prefix(last == kNone ? text.size() : last + 1);
  }
  return plain.append(text);
}

// The length of `text` up to and with its last `letter`, or 0.
size_t Through(std::string_view text, char letter) {
  const void* found = memrchr(text.data(), letter, text.size());
  return found == nullptr ? 0
                          : static_cast<const char*>(found) - text.data() + 1;
}

bool ContinuesCharacter(char byte) { return (byte & 0xC0) == 0x80; }

}  // namespace

std::string PlainText(std::string_view bytes) {
  std::string text = WithoutColours(bytes);
  UnifyLineEnds(text);
  return StrayBytesAsLatin1(text);
}

std::string TakeLines(std::string& bytes) {
  std::string_view ready = bytes;
  // Its line feed may be yet to come.
  if (ready.ends_with('\r')) ready.remove_suffix(1);
  size_t size = std::max(Through(ready, '\n'), Through(ready, '\r'));
  if (ready.size() - size > kLongestText) {
    size = std::max(Through(ready, ' '), Through(ready, ','));
    if (ready.size() - size > kLongestText) size = ready.size();
  }
  std::string lines = PlainText(ready.substr(0, size));
  bytes.erase(0, size);
  return lines;
}

std::string_view Trim(std::string_view text) {
  text = text.substr(0, text.find_last_not_of(kBlanks) + 1);
  return text.substr(std::min(text.find_first_not_of(kBlanks), text.size()));
}

std::string_view TakeFirstLine(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

std::string LineAround(std::string_view text, size_t at) {
  size_t begin = at;
  size_t end = at;
  while (begin > 0 && text[begin - 1] != '\n' &&
         (at - begin < kContext || ContinuesCharacter(text[begin]))) {
    --begin;
  }
  while (end < text.size() && text[end] != '\n' &&
         (end - at < kContext || ContinuesCharacter(text[end]))) {
    ++end;
  }
  std::string line(Trim(text.substr(begin, end - begin)));
  if (begin > 0 && text[begin - 1] != '\n') line.insert(0, "...");
  if (end < text.size() && text[end] != '\n') line += "...";
  return line;
}

std::string LastLine(std::string_view text) {
  text = Trim(text);
  return LineAround(text, text.size());
}

}  // namespace volery::cli
