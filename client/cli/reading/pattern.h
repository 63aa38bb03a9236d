// Regular expressions that pick fields out of an output of any length.

#ifndef VOLERY_CLIENT_CLI_READING_PATTERN_H_
#define VOLERY_CLIENT_CLI_READING_PATTERN_H_

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace re2 {
class RE2;
}  // namespace re2

namespace volery::cli {

struct Match {
  struct Field {
    std::string text;
    // The match ends or begins inside a number, as (\d+) does in 1.5e-7.
    bool splits_number = false;
  };

  std::vector<Field> fields;
  std::string line;  // For messages.
};

// In RE2's syntax. ^ and $ hold at the ends of lines, and a match stays within
// one line unless the pattern has \n or (?s). Thread-safe and cheap to copy.
class Pattern {
 public:
  // Its fields are the groups called `names`, if it has them all. Otherwise
  // they are its outermost groups, or with none the whole match.
  static absl::StatusOr<Pattern> Compile(
      const std::string& text, const std::vector<std::string>& names = {});

  const std::string& text() const { return text_; }
  size_t field_count() const { return groups_.size(); }
  bool spans_lines() const { return spans_lines_; }

  bool IsFoundIn(std::string_view text) const;

 private:
  friend class PatternSearch;

  Pattern() = default;

  std::string text_;
  std::shared_ptr<const re2::RE2> expression_;
  std::vector<int> groups_;
  bool spans_lines_ = false;
};

// Finds successive matches in text that comes in pieces, and holds little of
// it. A match of up to 64 KiB is found wherever the pieces end.
class PatternSearch {
 public:
  enum class Keep { kLast, kAll };

  PatternSearch(Pattern pattern, Keep keep);

  // Matches in whole lines are found at once, unless the pattern spans lines.
  void Add(std::string_view text);
  void Finish() { Search(/*is_finished=*/true); }

  // The caller may clear them.
  std::vector<Match>& matches() { return matches_; }

 private:
  void Search(bool is_finished);
  // The first match from `start` on, if it begins before `limit`.
  std::optional<std::string_view> Find(size_t start, size_t limit) const;
  void SkipCrowd(size_t settled);
  Match MatchAt(size_t begin) const;

  Pattern pattern_;
  Keep keep_;
  std::string text_;
  size_t start_ = 0;  // What is before it in `text_` is only context.
  std::vector<Match> matches_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_READING_PATTERN_H_
