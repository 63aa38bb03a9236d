#include "client/cli/job/value.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

constexpr size_t kLongestQuote = 60;

std::string Quote(const std::string& text) {
  return absl::StrCat("\"", text.substr(0, kLongestQuote),
                      text.size() > kLongestQuote ? "...\"" : "\"");
}

std::string Describe(const Value& value) {
  switch (value.kind) {
    case Value::Kind::kNull:
      return "empty";
    case Value::Kind::kList:
      return absl::StrCat("a list of ", value.items.size());
    case Value::Kind::kMap:
      return "a map";
    default:
      return Quote(value.text);
  }
}

// Insertions, deletions, replacements and swaps of neighbours.
size_t EditDistance(const std::string& a, const std::string& b) {
  std::vector<size_t> older, old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (size_t i = 1; i <= a.size(); ++i) {
    older = std::exchange(old, row);
    row[0] = i;
    for (size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min(
          {old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

Value Value::FromFlag(std::string_view name, std::string text) {
  return {.kind = Kind::kScalar,
          .key = "--" + std::string(name),
          .text = std::move(text)};
}

absl::Status Value::Error(std::string_view message) const {
  return absl::InvalidArgumentError(
      (is_flag() ? "" : absl::StrCat("line ", line, ": ")).append(message));
}

absl::Status Value::Expected(std::string_view expected) const {
  return Error(absl::StrCat(key, " is ", Describe(*this), ", but must be ")
                   .append(expected));
}

absl::Status Value::UnknownKey(const std::vector<std::string>& known) const {
  std::string hint = DidYouMean(key, known);
  if (ParseDouble(key)) {
    hint = "; write numbers with a decimal point, not a comma";
  } else if (hint.empty() && known.size() < 10) {
    hint = "; the keys here are " + absl::StrJoin(known, ", ");
  }
  return Error(absl::StrCat("unknown key ", Quote(key), hint));
}

absl::StatusOr<std::string> Value::Text() const {
  if (kind != Kind::kScalar || absl::StrContains(text, '\0')) {
    return Expected("text");
  }
  return text;
}

absl::StatusOr<bool> Value::Bool() const {
  const std::string word = absl::AsciiStrToLower(text);
  if (word == "true" || word == "on" || word == "yes" || word == "1") {
    return true;
  }
  if (word == "false" || word == "off" || word == "no" || word == "0") {
    return false;
  }
  return Expected("true or false");
}

absl::StatusOr<double> Value::Number() const {
  const std::optional<double> number = ParseDouble(text);
  if (number && !std::isnan(*number)) return *number;
  return Expected(absl::StrContains(text, ',')
                      ? "a number with a decimal point and no comma"
                      : "a number");
}

absl::StatusOr<int64_t> Value::Integer(int64_t least, int64_t most) const {
  int64_t integer = 0;
  if (!absl::SimpleAtoi(text, &integer)) {
    const double number = ParseDouble(text).value_or(NAN);
    if (number != std::trunc(number)) return Expected("a whole number");
    if (std::abs(number) > 0x1p53) {
      return Expected(absl::StrCat("from ", least, " to ", most));
    }
    integer = static_cast<int64_t>(number);
  }
  if (integer < least) return Expected(absl::StrCat("at least ", least));
  if (integer > most) return Expected(absl::StrCat("at most ", most));
  return integer;
}

absl::StatusOr<std::vector<double>> Value::Numbers() const {
  std::vector<Value> parts = items;
  if (is_flag()) {
    const std::string bare = absl::StrReplaceAll(text, {{"[", ""}, {"]", ""}});
    for (absl::string_view cell : absl::StrSplit(bare, ',')) {
      cell = absl::StripAsciiWhitespace(cell);
      if (cell.empty()) return Expected("numbers with commas between them");
      for (const auto part : absl::StrSplit(cell, ' ', absl::SkipEmpty())) {
        parts.push_back(FromFlag(key.substr(2), std::string(part)));
      }
    }
  } else if (kind != Kind::kList) {
    if (!Number().ok()) return Expected("a number, or a list such as [0.5, 2]");
    parts = {*this};
  }
  std::vector<double> numbers;
  for (const Value& part : parts) {
    VOLERY_ASSIGN_OR_RETURN(numbers.emplace_back(), part.Number());
  }
  return numbers;
}

absl::StatusOr<size_t> Value::OneOf(
    const std::vector<std::string>& names) const {
  for (size_t i = 0; i < names.size(); ++i) {
    if (FoldName(names[i]) == FoldName(text)) return i;
  }
  return Expected("one of " + absl::StrJoin(names, ", ") +
                  DidYouMean(text, names));
}

std::vector<Value> Value::AsList() const {
  return kind == Kind::kList ? items : std::vector<Value>{*this};
}

std::optional<double> ParseDouble(std::string_view text) {
  const std::string plain =
      absl::StrReplaceAll(absl::AsciiStrToLower(std::string(text)),
                          {{".inf", "inf"}, {".nan", "nan"}, {"\u2212", "-"}});
  double number = 0;
  if (!absl::SimpleAtod(plain, &number)) return std::nullopt;
  return number;
}

std::string FoldName(std::string_view name) {
  std::string folded;
  for (const char letter : name) {
    if (letter != '_' && letter != '-' && letter != '@') {
      folded += absl::ascii_tolower(letter);
    }
  }
  return folded;
}

std::string NearestName(std::string_view wrong,
                        const std::vector<std::string>& names) {
  const std::string folded = FoldName(wrong.substr(0, kLongestQuote));
  std::string nearest;
  size_t least = folded.size() / 3 + 1;
  for (const std::string& name : names) {
    const std::string candidate = FoldName(name);
    size_t distance = EditDistance(folded, candidate);
    if (folded.size() >= 3 && absl::StrContains(candidate, folded)) {
      distance = std::min(distance, folded.size() / 3);
    }
    if (distance < least) {
      least = distance;
      nearest = name;
    }
  }
  return nearest;
}

std::string DidYouMean(std::string_view wrong,
                       const std::vector<std::string>& names) {
  const std::string nearest = NearestName(wrong, names);
  return nearest.empty() ? "" : "; did you mean " + nearest + "?";
}

}  // namespace volery::cli
