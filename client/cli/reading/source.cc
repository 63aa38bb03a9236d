#include "client/cli/reading/source.h"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/files/text_file.h"
#include "client/cli/reading/json_reply.h"
#include "client/cli/reading/number_text.h"
#include "client/cli/reading/plain_text.h"

namespace volery::cli {
namespace {

constexpr size_t kBlockBytes = size_t{64} << 10;
// UTF-16 and UTF-32 are decoded whole.
constexpr size_t kMaxWideBytes = size_t{64} << 20;
constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

// Appends the next block of `file`, and returns whether there was one.
bool ReadBlock(std::ifstream& file, std::string& bytes) {
  const size_t size = bytes.size();
  bytes.resize(size + kBlockBytes);
  file.read(bytes.data() + size, kBlockBytes);
  bytes.resize(size + file.gcount());
  return file.gcount() > 0;
}

absl::Status Unreadable(const std::string& name, const std::string& cause) {
  return absl::InvalidArgumentError(
      absl::StrCat("left a ", name, " that cannot be read: ", cause));
}

}  // namespace

Source::Source(const ReplyFormat& format, std::string name)
    : name_(std::move(name)) {
  for (const Selector& selector : format.selectors) {
    if (selector.pick.file != name_ || !selector.pattern) continue;
    searches_.try_emplace(&selector, *selector.pattern,
                          PatternSearch::Keep::kLast);
  }
}

void Source::Add(std::string_view text) {
  for (auto& [selector, search] : searches_) search.Add(text);
  if (tail_.size() > 2 * kLongestText) {
    // Not in the middle of a number.
    tail_.erase(0, tail_.find_first_of(" \t\n,", tail_.size() - kLongestText));
    is_cut_ = true;
  }
  tail_ += text;
}

void Source::Finish() {
  for (auto& [selector, search] : searches_) search.Finish();
}

absl::Status Source::ReadFile(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) {
    return Unreadable(name_, "it is not a regular file");
  }
  std::ifstream file(path, std::ios::binary);
  if (!file) return Unreadable(name_, std::strerror(errno));
  std::string bytes;
  ReadBlock(file, bytes);
  if (WideEncoding(bytes) != nullptr) {
    absl::StatusOr<std::string> text = ReadTextFile(path, kMaxWideBytes);
    if (!text.ok()) {
      return Unreadable(name_, std::string(text.status().message()));
    }
    bytes = *std::move(text);
  } else {
    if (bytes.starts_with(kUtf8Mark)) bytes.erase(0, kUtf8Mark.size());
    while (ReadBlock(file, bytes)) Add(TakeLines(bytes));
    if (file.bad()) return Unreadable(name_, std::strerror(errno));
  }
  Add(PlainText(bytes));
  Finish();
  return absl::OkStatus();
}

absl::StatusOr<Numbers> Source::NumbersFor(const Selector& selector) {
  return selector.pattern ? MatchedNumbers(selector)
                          : KeyedNumbers(selector.pick.key);
}

std::optional<Outcome::Attribute> Source::AttributeFor(
    const Selector& selector) {
  if (!selector.pattern) {
    const Value* value = FindKey(selector.pick.key);
    return value == nullptr ? std::nullopt : AttributeOf(*value);
  }
  const std::vector<Match>& matches = searches_.at(&selector).matches();
  if (matches.empty()) return std::nullopt;
  return AttributeOf({.kind = Value::Kind::kScalar,
                      .text = std::string(Trim(matches[0].fields[0].text))});
}

const Value* Source::FindKey(const std::string& key) {
  if (!std::exchange(is_parsed_, true)) document_ = LastDocument(tail_);
  return document_ ? FindPath(*document_, key) : nullptr;
}

absl::StatusOr<Numbers> Source::MatchedNumbers(const Selector& selector) {
  const std::string pattern = "'" + selector.pick.pattern + "'";
  const std::vector<Match>& matches = searches_.at(&selector).matches();
  if (matches.empty()) {
    const std::string last = LastLine(tail_);
    return Error(absl::StrCat(
        "nothing that matches ", pattern,
        last.empty() ? "" : "; the last line is \"" + last + "\""));
  }
  Numbers numbers = {.line = matches[0].line};
  const std::string line = "\"" + numbers.line + "\", from which " + pattern;
  for (const Match::Field& field : matches[0].fields) {
    const std::optional<double> number = FieldNumber(field.text);
    if (!number || field.splits_number) {
      return Error(absl::StrCat(
          line, " takes \"", LineAround(field.text, 0), "\", which is ",
          number ? "only part of a number" : "not a plain number"));
    }
    numbers.values.push_back(*number);
  }
  return numbers;
}

absl::StatusOr<Numbers> Source::KeyedNumbers(const std::string& key) {
  const Value* value = FindKey(key);
  if (!document_) {
    return Error(absl::StrCat(
        "no JSON", is_cut_ ? " of up to 4 MiB" : "", " in which to find ", key,
        "; for text, give a pattern such as '", key, R"(\s*=\s*(\S+)')"));
  }
  if (value == nullptr) return Error("JSON that has no " + key);
  const bool is_list = value->kind == Value::Kind::kList;
  const auto is_number = [](const Value& item) {
    return ParseDouble(item.text).has_value();
  };
  if (is_list ? !std::ranges::all_of(value->items, is_number)
              : !is_number(*value)) {
    return Error("JSON in which " + key + " is not a number");
  }
  return Numbers{NumbersOf(*value),
                 absl::StrCat(key, ": ", is_list ? "[...]" : value->text)};
}

absl::Status Source::Error(const std::string& what) const {
  return absl::InvalidArgumentError(
      name_ == kStandardOutput ? "printed " + what
                               : absl::StrCat("wrote to ", name_, " ", what));
}

}  // namespace volery::cli
