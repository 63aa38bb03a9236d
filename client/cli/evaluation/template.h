// Text with {placeholders}: the words of a command, and its input files.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_TEMPLATE_H_
#define VOLERY_CLIENT_CLI_EVALUATION_TEMPLATE_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/evaluation/value_format.h"
#include "volery/v1/problem.pb.h"

namespace volery::cli {

// What placeholders stand for.
struct Filling {
  // `problem` and `x` must outlive the filling.
  Filling(const v1::Problem& problem, int64_t id, std::span<const double> x);

  // Those of all variables, as a command line wants them.
  std::vector<std::string> Texts() const;

  const v1::Problem& problem;
  int64_t id;
  std::span<const double> x;
  std::vector<bool> active;
};

// {NAME} or {NAME:FORMAT} stands for a variable's value, {id} for the point's
// id, and {{NAME}} for {NAME} itself. Other braces, and ${NAME}, are left as
// they are. An inactive variable has a legal value that means nothing.
class Template {
 public:
  // For an argument or a value in the environment. Here {x1}, {x2}, ... go by
  // position, and {x} alone stands for all values. What looks like a misspelt
  // placeholder is refused.
  static absl::StatusOr<Template> ParseWord(const std::string& text,
                                            const v1::Problem& problem);

  // For a file in any encoding, of which every other byte is kept.
  static absl::StatusOr<Template> ParseFile(const std::string& bytes,
                                            const v1::Problem& problem);

  // In a file, a value that is wider than its format is OUT_OF_RANGE.
  absl::StatusOr<std::string> Fill(const Filling& filling) const;

  bool has_placeholders() const { return all_values_ || !holes_.empty(); }
  bool is_all_values() const { return all_values_; }
  // Whether it has variables, of which none is active.
  bool IsInactive(const Filling& filling) const;
  bool Uses(int variable) const;
  // Some of the names between braces that are no placeholders.
  const std::set<std::string>& other_names() const { return other_names_; }

 private:
  class Parser;

  struct Hole {
    size_t position = 0;  // In `text_`.
    int variable = -1;    // -1 for the id.
    std::string spelling;
    std::optional<ValueFormat> format;
  };

  std::string text_;
  std::vector<Hole> holes_;
  std::set<std::string> other_names_;
  bool all_values_ = false;
  bool is_file_ = false;
  // Of a file in UTF-16 or UTF-32, for which `text_` is UTF-8.
  const char* encoding_ = nullptr;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_TEMPLATE_H_
