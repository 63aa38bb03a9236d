#include "client/cli/reading/pattern.h"

#include <re2/re2.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/reading/plain_text.h"

namespace volery::cli {
namespace {

constexpr size_t kLongestMatch = size_t{64} << 10;
// How much text is kept before the place where the search goes on.
constexpr size_t kContext = 256;
// After so many matches in a line, only those in its last bytes are sought.
constexpr int kCrowd = 256;
constexpr size_t kCrowdEnd = 512;

// The position of the last character of the escape or class that begins at
// `at`, or else `at`.
size_t EndOfLiteral(const std::string& pattern, size_t at) {
  if (pattern.compare(at, 2, "\\Q") == 0) {
    return std::min(pattern.find("\\E", at), pattern.size()) + 1;
  }
  if (pattern[at] == '\\') return at + 1;
  if (pattern[at] != '[') return at;
  at += pattern.compare(at, 2, "[^") == 0 ? 2 : 1;
  for (const size_t first = at; at < pattern.size(); ++at) {
    if (pattern[at] == ']' && at > first) break;
    if (pattern[at] == '\\') {
      ++at;
    } else if (pattern.compare(at, 2, "[:") == 0) {
      const size_t end = pattern.find(":]", at);
      if (end != std::string::npos) at = end + 1;
    }
  }
  return at;
}

// The numbers of the capturing groups that are inside no other.
std::vector<int> OutermostGroups(const std::string& pattern) {
  std::vector<int> groups;
  std::vector<bool> open;  // For each open parenthesis, whether it captures.
  int count = 0;
  for (size_t at = 0; at < pattern.size(); at = EndOfLiteral(pattern, at) + 1) {
    if (pattern[at] == ')' && !open.empty()) open.pop_back();
    if (pattern[at] != '(') continue;
    const bool captures = pattern[at + 1] != '?' ||
                          pattern.compare(at, 4, "(?P<") == 0 ||
                          pattern.compare(at, 3, "(?<") == 0;
    count += captures;
    if (captures && std::ranges::count(open, true) == 0) {
      groups.push_back(count);
    }
    open.push_back(captures);
  }
  return groups;
}

std::vector<int> FieldGroups(const std::string& pattern, const RE2& expression,
                             const std::vector<std::string>& names) {
  std::vector<int> groups;
  const auto& named = expression.NamedCapturingGroups();
  for (const std::string& name : names) {
    if (named.contains(name)) groups.push_back(named.at(name));
  }
  if (groups.empty() || groups.size() < names.size()) {
    groups = OutermostGroups(pattern);
  }
  std::erase_if(groups, [&](int group) {
    return group > expression.NumberOfCapturingGroups();
  });
  if (groups.empty()) groups = {0};
  return groups;
}

// Whether a number that ends with `field` goes on in `after`. A comma that the
// pattern itself matches is a separator.
bool GoesOn(std::string_view field, std::string_view after, bool ends_match) {
  static const RE2* const kRest = new RE2(R"(^\.?(?:\d|[eEdD][+-]?\d))");
  static const RE2* const kDecimalComma = new RE2(R"(^,\d)");
  if (field.empty()) return false;
  if (!absl::ascii_isdigit(field.back()) && field.back() != '.') return false;
  return RE2::PartialMatch(after, *kRest) ||
         (ends_match && field.find('.') == std::string_view::npos &&
          RE2::PartialMatch(after, *kDecimalComma));
}

// Whether a number that starts with `field` has begun in `before`.
bool HasBegun(std::string_view before, std::string_view field) {
  static const RE2* const kExponent = new RE2(R"(\d\.?[eEdD][+-]?$)");
  static const RE2* const kStart = new RE2(R"((?:\d\.?|(?:^|[^\w.-])[-.])$)");
  if (field.empty() || absl::ascii_isspace(field[0])) return false;
  before.remove_prefix(before.size() - std::min<size_t>(before.size(), 4));
  return RE2::PartialMatch(before, *kExponent) ||
         ((absl::ascii_isdigit(field[0]) || field[0] == '.') &&
          RE2::PartialMatch(before, *kStart));
}

}  // namespace

absl::StatusOr<Pattern> Pattern::Compile(
    const std::string& text, const std::vector<std::string>& names) {
  static const RE2* const kLineEnd =
      new RE2(R"(\n|\(\?[imU]*s|(?:^|[^\\^])\\n)");
  Pattern pattern;
  pattern.text_ = text;
  pattern.spans_lines_ = RE2::PartialMatch(text, *kLineEnd);
  RE2::Options options(RE2::Quiet);
  options.set_never_nl(!pattern.spans_lines_);
  // Alone first, so that an error quotes only what the user wrote.
  if (const RE2 alone(text, options); !alone.ok()) {
    return absl::InvalidArgumentError(
        absl::StrCat("the pattern '", text,
                     "' is not valid in RE2's syntax: ", alone.error()));
  }
  pattern.expression_ = std::make_shared<RE2>("(?m)" + text, options);
  pattern.groups_ = FieldGroups(text, *pattern.expression_, names);
  return pattern;
}

bool Pattern::IsFoundIn(std::string_view text) const {
  return RE2::PartialMatch(text, *expression_);
}

PatternSearch::PatternSearch(Pattern pattern, Keep keep)
    : pattern_(std::move(pattern)), keep_(keep) {}

void PatternSearch::Add(std::string_view text) {
  text_ += text;
  // Waiting for as much again keeps each byte from being searched often.
  if (text_.size() > 2 * kLongestMatch ||
      (!pattern_.spans_lines_ && text_.ends_with('\n'))) {
    Search(/*is_finished=*/false);
  }
}

void PatternSearch::Search(bool is_finished) {
  // More text cannot change a match that begins before this.
  size_t settled = text_.size();
  if (!is_finished && (pattern_.spans_lines_ || !text_.ends_with('\n'))) {
    settled -= kLongestMatch;
  }
  std::optional<size_t> last;
  int crowd = 0;
  while (const std::optional<std::string_view> found = Find(start_, settled)) {
    const size_t begin = found->data() - text_.data();
    const size_t end = begin + std::max<size_t>(found->size(), 1);
    const std::string_view passed(text_.data() + start_, end - start_);
    const bool is_new_line =
        !pattern_.spans_lines_ && passed.find('\n') != std::string_view::npos;
    crowd = is_new_line ? 0 : crowd + 1;
    start_ = end;
    if (crowd == kCrowd && keep_ == Keep::kLast) SkipCrowd(settled);
    if (found->empty()) continue;
    last = begin;
    if (keep_ == Keep::kAll) matches_.push_back(MatchAt(begin));
  }
  if (last && keep_ == Keep::kLast) matches_ = {MatchAt(*last)};
  start_ = std::max(start_, settled);
  const size_t spent = start_ - std::min(start_, kContext);
  text_.erase(0, spent);
  start_ -= spent;
}

std::optional<std::string_view> PatternSearch::Find(size_t start,
                                                    size_t limit) const {
  re2::StringPiece found;
  if (start >= limit ||
      !pattern_.expression_->Match(text_, start, text_.size(), RE2::UNANCHORED,
                                   &found, 1) ||
      found.data() >= text_.data() + limit) {
    return std::nullopt;
  }
  return std::string_view(found.data(), found.size());
}

// Each search may read to the end of the line, so finding all of its matches
// could take quadratic time. This goes to shortly before the last, by
// bisection.
void PatternSearch::SkipCrowd(size_t settled) {
  const size_t limit = pattern_.spans_lines_
                           ? settled
                           : std::min(text_.find('\n', start_), settled);
  size_t found = start_;
  for (size_t none = limit; found + 1 < none;) {
    const size_t middle = found + (none - found) / 2;
    (Find(middle, limit) ? found : none) = middle;
  }
  start_ = std::max(start_, found - std::min(found, kCrowdEnd));
}

Match PatternSearch::MatchAt(size_t begin) const {
  const std::string_view text = text_;
  std::vector<re2::StringPiece> groups(1 + std::ranges::max(pattern_.groups_));
  pattern_.expression_->Match(text, begin, text.size(), RE2::ANCHOR_START,
                              groups.data(), groups.size());
  const size_t end = begin + groups[0].size();
  Match match;
  size_t shown = begin;
  for (const int group : pattern_.groups_) {
    const std::string_view field(groups[group].data(), groups[group].size());
    const size_t at = field.empty() ? begin : field.data() - text.data();
    if (match.fields.empty()) shown = at;
    const size_t after = at + field.size();
    match.fields.push_back(
        {std::string(field),
         HasBegun(text.substr(0, at), field) ||
             GoesOn(field, text.substr(after), after == end)});
  }
  match.line = LineAround(text, shown);
  return match;
}

}  // namespace volery::cli
