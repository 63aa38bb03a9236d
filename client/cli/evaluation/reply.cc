#include "client/cli/evaluation/reply.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/job/value.h"
#include "client/cli/job/yaml.h"

namespace volery::cli {
namespace {

constexpr std::string_view kBlanks = " \t\r\n";
constexpr std::string_view kSeparators = " \t\r\n,;:=|()[]{}<>\"'\x1b";
constexpr std::string_view kDigits = "0123456789";
constexpr size_t kNone = std::string_view::npos;

std::string_view Trim(std::string_view text) {
  text = text.substr(0, text.find_last_not_of(kBlanks) + 1);
  return text.substr(std::min(text.find_first_not_of(kBlanks), text.size()));
}

Reply Garbled(std::string reason) {
  return {Outcome::Failed(std::move(reason)), /*understood=*/false};
}

// Removes the last word from `text` and returns it; empty if there is none.
std::string_view TakeLastWord(std::string_view& text,
                              std::string_view separators) {
  text = text.substr(0, text.find_last_not_of(separators) + 1);
  const std::string_view word = text.substr(text.find_last_of(separators) + 1);
  text.remove_suffix(word.size());
  return word;
}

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

// Fortran writes 1.5D-3, and leaves the letter out of 1.5-100.
std::optional<double> FortranNumber(std::string word) {
  const size_t sign = word.find_last_of("+-");
  if (sign != kNone && sign + 4 == word.size() && word.find('.') < sign &&
      absl::ascii_isdigit(word[sign - 1])) {
    word.insert(sign, "e");
  }
  std::ranges::replace_if(
      word, [](char letter) { return letter == 'd' || letter == 'D'; }, 'e');
  return ParseDouble(word);
}

// Hexadecimal with no exponent is an address rather than a number.
std::optional<double> BareNumber(std::string_view word) {
  const std::string text = absl::AsciiStrToLower(std::string(word));
  if (!absl::StrContains(text, "0x")) return FortranNumber(text);
  return absl::StrContains(text, 'p') ? ParseDouble(text) : std::nullopt;
}

// Also reads a number with a unit or a full stop after it. Names, dates and
// versions are not numbers.
std::optional<double> WordNumber(std::string_view word) {
  word = word.substr(0, word.find_last_not_of(".!") + 1);
  if (const std::optional<double> number = BareNumber(word)) return number;
  if (word.starts_with("0x")) return std::nullopt;
  return BareNumber(word.substr(0, word.find_last_of(kDigits) + 1));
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

Reply ReadNumbers(std::string_view text, const ExpectedReply& expected) {
  const size_t wanted = 1 + expected.constraints + expected.equalities;
  std::vector<double> numbers;
  while (numbers.size() < wanted && !text.empty()) {
    const std::string_view word = TakeLastWordButTimes(text);
    const std::optional<double> number = WordNumber(word);
    if (!number) continue;
    numbers.push_back(*number);
    if (numbers.size() == wanted && HasDecimalComma(text, word)) {
      return Garbled(
          "printed a comma between digits, which may be one number or two; "
          "print a decimal point, and blanks between numbers");
    }
  }
  if (numbers.empty()) return Garbled("printed no number");
  if (numbers.size() < wanted) {
    return Garbled(absl::StrCat("printed only ", numbers.size(), " of the ",
                                wanted,
                                " numbers for the value and the "
                                "constraints"));
  }
  const auto first_equality = numbers.rbegin() + 1 + expected.constraints;
  return {{.fval = numbers.back(),
           .constraints = {numbers.rbegin() + 1, first_equality},
           .equalities = {first_equality, numbers.rend()}}};
}

// Anything that is not a number, such as null, is NaN.
std::vector<double> NumbersOf(const Value& value) {
  if (value.kind == Value::Kind::kScalar) {
    return {ParseDouble(value.text).value_or(NAN)};
  }
  std::vector<double> numbers;
  numbers.reserve(value.items.size());
  for (const Value& item : value.items) {
    numbers.push_back(ParseDouble(item.text).value_or(NAN));
  }
  return numbers;
}

// Null, "" and false all say that there was none.
bool IsFailure(const Value& failure) {
  return !failure.text.empty() &&
         (failure.quoted || !absl::EqualsIgnoreCase(failure.text, "false"));
}

// Empty if the line is not a reply in JSON. Other keys are the command's own.
std::optional<Reply> ReadJson(std::string_view line, int64_t id) {
  if (!line.starts_with('{')) return std::nullopt;
  const absl::StatusOr<Value> object = ParseYaml(std::string(line));
  if (!object.ok()) return std::nullopt;
  Outcome outcome;
  bool has_fval = false;
  for (const Value& entry : object->items) {
    if (entry.key == "fval") {
      has_fval = true;
      outcome.fval = ParseDouble(entry.text).value_or(NAN);
    } else if (entry.key == "constraints") {
      outcome.constraints = NumbersOf(entry);
    } else if (entry.key == "equalities") {
      outcome.equalities = NumbersOf(entry);
    } else if (entry.key == "failure" && IsFailure(entry)) {
      return Reply{Outcome::Failed("reported a failure: " + entry.text)};
    } else if (entry.key == "id" && entry.text != absl::StrCat(id)) {
      return Garbled(
          absl::StrCat("answered for id ", entry.text, " instead of ", id));
    }
  }
  if (has_fval) return Reply{std::move(outcome)};
  // With one key, the last number can only be the value.
  if (object->items.size() == 1) return std::nullopt;
  return Garbled("printed JSON with neither \"fval\" nor \"failure\"");
}

bool HasReplyKey(std::string_view line) {
  const absl::StatusOr<Value> object = ParseYaml(std::string(line));
  return object.ok() &&
         std::ranges::any_of(object->items, [](const Value& entry) {
           return entry.key == "fval" || entry.key == "failure";
         });
}

Outcome CheckShape(Outcome outcome, const ExpectedReply& expected) {
  if (!outcome.failure.empty()) return outcome;
  if (std::isnan(outcome.fval)) return Outcome::Failed("gave NaN as its value");
  const int constraints = outcome.constraints.size();
  const int equalities = outcome.equalities.size();
  const bool any_count_fits =
      expected.constrained && expected.constraints + expected.equalities == 0;
  if (any_count_fits && constraints + equalities == 0) {
    return Outcome::Failed(
        "gave no constraints, but the session has some; say how many with "
        "--constraints and --equalities");
  }
  if (any_count_fits || (constraints == expected.constraints &&
                         equalities == expected.equalities)) {
    return outcome;
  }
  return Outcome::Failed(
      absl::StrCat("gave ", constraints, " constraints and ", equalities,
                   " equalities, but the job declares ", expected.constraints,
                   " and ", expected.equalities));
}

}  // namespace

Reply ReadReply(std::string_view output, const ExpectedReply& expected) {
  const std::string plain = WithoutColours(Trim(output));
  std::string_view lines = plain;
  std::optional<Reply> json =
      ReadJson(Trim(TakeLastWord(lines, "\n")), expected.id);
  // An object may also be spread over the whole output.
  if (!json && plain.ends_with('}')) json = ReadJson(plain, expected.id);
  Reply reply = json ? *std::move(json) : ReadNumbers(plain, expected);
  reply.outcome = CheckShape(std::move(reply.outcome), expected);
  return reply;
}

bool IsReply(std::string_view line) {
  line = Trim(line);
  if (line.starts_with('{')) return HasReplyKey(line);
  if (line.empty()) return false;
  while (!line.empty()) {
    if (!BareNumber(TakeLastWord(line, " \t,"))) return false;
  }
  return true;
}

}  // namespace volery::cli
