#include "client/cli/evaluation/placeholders.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "client/cli/job/value.h"

namespace volery::cli {
namespace {

constexpr int kId = -1;

bool IsIdentifier(const std::string& name) {
  return !name.empty() && !absl::ascii_isdigit(name[0]) &&
         std::ranges::all_of(name, [](char letter) {
           return absl::ascii_isalnum(letter) || letter == '_';
         });
}

// 3 for "x3".
std::optional<int> Position(const std::string& name) {
  int position = 0;
  if (IsIdentifier(name) && name[0] == 'x' &&
      absl::SimpleAtoi(name.substr(1), &position)) {
    return position;
  }
  return std::nullopt;
}

std::optional<int> Resolve(const std::string& name,
                           const std::vector<std::string>& names) {
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return found - names.begin();
  if (name == "id") return kId;
  const int position = Position(name).value_or(0);
  if (position >= 1 && position <= std::ssize(names)) return position - 1;
  return std::nullopt;
}

// A script has braces of its own, so there only a near miss is suspect.
absl::Status CheckUnknown(const std::string& name, const std::string& text,
                          const std::vector<std::string>& names) {
  if (!IsIdentifier(name)) return absl::OkStatus();
  const bool is_script = text.find_first_of(" \t\n(") != std::string::npos;
  std::string hint = DidYouMean(name, names);
  if (Position(name)) {
    hint = absl::StrCat("; the number of variables is ", names.size());
  }
  if (is_script && hint.empty()) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("the placeholder {", name, "} names no variable", hint,
                   " (write {{", name, "}} for the braces themselves)"));
}

}  // namespace

absl::StatusOr<std::vector<std::string>> SplitWords(const std::string& line) {
  std::vector<std::string> words;
  bool in_word = false;
  char quote = 0;
  for (const char letter : line) {
    if (quote == 0 && absl::ascii_isspace(letter)) {
      in_word = false;
      continue;
    }
    if (!std::exchange(in_word, true)) words.emplace_back();
    if (quote == 0 && absl::StrContains("|&;<>$`\\", letter)) {
      return absl::InvalidArgumentError(absl::StrCat(
          "the command has ", std::string(1, letter),
          ", but no shell runs it; quote that, or write [sh, -c, \"...\"]"));
    }
    if (quote == 0 && (letter == '"' || letter == '\'')) {
      quote = letter;
    } else if (letter == quote) {
      quote = 0;
    } else {
      words.back() += letter;
    }
  }
  if (quote != 0) {
    return absl::InvalidArgumentError("the command has an unclosed quote");
  }
  return words;
}

absl::StatusOr<Template> Template::Parse(
    const std::string& text, const std::vector<std::string>& names) {
  Template parsed;
  parsed.all_values_ = text == "{x}" && !Resolve("x", names);
  if (parsed.all_values_) return parsed;
  for (size_t at = 0; at < text.size(); ++at) {
    const char before = at == 0 ? ' ' : text[at - 1];
    const size_t end = text[at] == '{' && before != '$'
                           ? text.find_first_of("{}", at + 1)
                           : std::string::npos;
    if (end == std::string::npos || text[end] == '{') {
      parsed.text_ += text[at];
      continue;
    }
    const std::string name = text.substr(at + 1, end - at - 1);
    const std::optional<int> variable = Resolve(name, names);
    if (before == '{' && text[end + 1] == '}' &&
        (variable || IsIdentifier(name))) {
      parsed.text_ += name;  // Between the outer braces.
    } else if (variable) {
      parsed.holes_.push_back({parsed.text_.size(), *variable});
    } else if (absl::Status typo = CheckUnknown(name, text, names);
               !typo.ok()) {
      return typo;
    } else {
      absl::StrAppend(&parsed.text_, "{", name, "}");
    }
    at = end;
  }
  return parsed;
}

std::vector<std::string> Template::Fill(
    int64_t id, const std::vector<std::string>& values) const {
  if (all_values_) return values;
  std::string word;
  size_t copied = 0;
  for (const auto& [position, variable] : holes_) {
    word.append(text_, copied, position - copied);
    word += variable == kId ? absl::StrCat(id) : values[variable];
    copied = position;
  }
  return {word.append(text_, copied)};
}

}  // namespace volery::cli
