#include "client/cli/reading/last_numbers.h"

#include <re2/re2.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/reading/missing_value.h"
#include "client/cli/reading/number_text.h"
#include "client/cli/reading/plain_text.h"

namespace volery::cli {
namespace {

constexpr size_t kNone = std::string_view::npos;
// Past this many, blanks are only the text of a log.
constexpr size_t kMostBlanks = 1000;

// Text whose digits describe a value or a place, and are never a value.
constexpr char kAsides[] =
    // Where an array is, and its form: device='cuda:0', shape=(1,).
    R"(\bdevice ?[=:] ?['"]?[\w/]+(?::\w+)+|\b(?:cuda|mps|xla|xpu):\d+)"
    R"(|, ?device=\d+\)|\b(?:\w*Device|device)\([\w=', ]{0,60}\))"
    R"(|\b(?:shape|size)=\([\d, ]{0,60}\)|\btorch\.Size\(\[[\d, ]{0,60}\]\))"
    // An address, and a line of source code.
    R"(|://[\w.-]+:\d+|\blocalhost:\d+|\.(?:py|cc|cpp|f90|jl|js):\d+)";

// Blanks out the asides, and the index that R prints before a value.
std::string WithoutAsides(std::string_view text) {
  static const RE2* const kPattern =
      new RE2(absl::StrCat("(", kAsides, R"()|(?m:^ *(\[\d+,?\]) +[^\s]))"));
  std::string plain(text);
  re2::StringPiece groups[3];
  for (size_t at = 0;
       kPattern->Match(text, at, text.size(), RE2::UNANCHORED, groups, 3);) {
    const re2::StringPiece aside = groups[groups[1].empty() ? 2 : 1];
    const size_t begin = aside.data() - text.data();
    std::fill_n(plain.begin() + begin, aside.size(), ' ');
    at = begin + aside.size();
  }
  return plain;
}

// Removes the last word from `text` and returns it; empty if there is none.
std::string_view TakeLastWord(std::string_view& text,
                              std::string_view separators) {
  text = text.substr(0, text.find_last_not_of(separators) + 1);
  const std::string_view word = text.substr(text.find_last_of(separators) + 1);
  text.remove_suffix(word.size());
  return word;
}

// Whether `word` goes on with a time, such as 9:30 or T12:30:45.5+01:00.
bool ContinuesTime(std::string_view before, std::string_view word) {
  const size_t digits = std::min(word.find_first_not_of(kDigits), word.size());
  if (digits != 2 || word[0] > '5' || !before.ends_with(':')) return false;
  before.remove_suffix(1);
  const std::string_view field =
      before.substr(before.find_last_of(kSeparators) + 1);
  before.remove_suffix(field.size());
  // Only seconds have a fraction: 7:25.5 is a step and its value.
  if (word.find_first_of(kDigits, 2) == 3 && word[2] == '.' &&
      !before.ends_with(':')) {
    return false;
  }
  const size_t first = field.find_last_not_of(kDigits) + 1;
  if (first == field.size() || field.size() - first > 2) return false;
  return first == 0 || (absl::ascii_isdigit(field[0]) &&
                        absl::StrContains("T+-", field[first - 1]));
}

// Removes from `text` the last word that is not part of a time, and returns it.
std::string_view TakeLastWordButTimes(std::string_view& text) {
  std::string_view word = TakeLastWord(text, kSeparators);
  for (bool in_time = false;; word = TakeLastWord(text, kSeparators)) {
    const bool was_in_time = std::exchange(in_time, ContinuesTime(text, word));
    if (!was_in_time && !in_time) return word;
  }
}

// 3,14 may be one number or two.
bool HasDecimalComma(std::string_view before, std::string_view word) {
  if (!before.ends_with(',') || !absl::ascii_isdigit(word[0])) return false;
  before.remove_suffix(1);
  return !before.empty() && absl::ascii_isdigit(before.back()) &&
         TakeLastWord(before, kSeparators).find('.') == kNone &&
         WordNumber(word).has_value();
}

// As when the command ended in the middle of 1.5e-07.
bool LacksExponent(std::string_view word) {
  const std::string_view rest = word.substr(word.find_last_of(kDigits) + 1);
  return rest == "e-" || rest == "e+" || rest == "E-" || rest == "E+";
}

absl::Status Unreadable(const std::string& what, std::string_view text,
                        size_t position) {
  return absl::InvalidArgumentError(
      absl::StrCat("printed ", what, " \"", LineAround(text, position), "\""));
}

absl::Status TooFew(std::string_view text, size_t found, size_t count) {
  std::string message =
      found == 0 ? "printed no number"
                 : absl::StrCat("printed only ", found, " of the ", count,
                                " numbers for the objectives and constraints");
  if (!Trim(text).empty()) {
    absl::StrAppend(&message, "; its last line is \"", LastLine(text), "\"");
  }
  return absl::InvalidArgumentError(message);
}

}  // namespace

absl::StatusOr<Numbers> LastNumbers(std::string_view text, size_t count) {
  const std::string plain = WithoutAsides(text);
  std::string_view rest = plain;
  std::vector<double> values;
  std::vector<Blank> blanks;  // Those between `rest` and the next number.
  while (values.size() < count) {
    const std::string_view last = TakeLastWordButTimes(rest);
    if (last.empty()) return TooFew(text, values.size(), count);
    const Word word = {
        rest, last, std::string_view(plain).substr(rest.size() + last.size())};
    const std::optional<double> number = WordNumber(last);
    if (!number) {
      if (blanks.size() == kMostBlanks) continue;
      if (auto blank = FindBlank(word)) blanks.push_back(*std::move(blank));
      continue;
    }
    for (const Blank& blank : std::exchange(blanks, {})) {
      if (Displaces(blank, word)) {
        return Unreadable("no number where one belongs, in", text,
                          blank.position);
      }
    }
    if (LacksExponent(last)) {
      return Unreadable("a number that is cut off, in", text, rest.size());
    }
    if (last.ends_with("****")) {
      return Unreadable("stars for a number that overflowed, in", text,
                        rest.size());
    }
    values.push_back(*number);
    if (values.size() == count && HasDecimalComma(rest, last)) {
      return absl::InvalidArgumentError(
          "printed a comma between digits, which may be one number or two; "
          "print a decimal point, and blanks between numbers");
    }
  }
  std::ranges::reverse(values);
  return Numbers{std::move(values), LineAround(text, rest.size())};
}

}  // namespace volery::cli
