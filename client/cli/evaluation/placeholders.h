// Command lines with {placeholders}, and no shell.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_PLACEHOLDERS_H_
#define VOLERY_CLIENT_CLI_EVALUATION_PLACEHOLDERS_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace volery::cli {

// Splits at blanks outside quotes. What only a shell could do is refused.
absl::StatusOr<std::vector<std::string>> SplitWords(const std::string& line);

// Text in which {NAME} and {x1}, {x2}, ... stand for the values of variables,
// {id} for the point's id, and {{NAME}} for {NAME} itself. The text {x} alone
// stands for all values. Other braces, as in scripts, are left as they are.
class Template {
 public:
  // Refuses what looks like a misspelt placeholder.
  static absl::StatusOr<Template> Parse(const std::string& text,
                                        const std::vector<std::string>& names);

  // One word, or for {x} one for each value.
  std::vector<std::string> Fill(int64_t id,
                                const std::vector<std::string>& values) const;

  bool has_placeholders() const { return all_values_ || !holes_.empty(); }

 private:
  struct Hole {
    size_t position;  // In `text_`.
    int variable;     // -1 for the id.
  };

  std::string text_;
  std::vector<Hole> holes_;
  bool all_values_ = false;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_PLACEHOLDERS_H_
