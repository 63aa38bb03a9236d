// The format in a placeholder such as {rate:10.3e}.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_VALUE_FORMAT_H_
#define VOLERY_CLIENT_CLI_EVALUATION_VALUE_FORMAT_H_

#include <optional>
#include <string>
#include <string_view>

namespace volery::cli {

// [<>][+][0][WIDTH][.DIGITS][TYPE], as in Python. printf's %-8.3f is understood
// too.
struct ValueFormat {
  // Empty if `text` is no format.
  static std::optional<ValueFormat> Parse(std::string_view text);

  // With no type, a real gets as many digits as `width` has room for. The
  // result may be wider all the same.
  std::string Number(double number, bool is_real) const;
  std::string Text(const std::string& text) const;

  bool needs_number() const { return (type != 0 && type != 's') || digits; }

  char align = 0;  // '<', '>', or 0 for text to the left, numbers to the right.
  bool plus = false;
  bool zeros = false;
  int width = 0;
  std::optional<int> digits;
  char type = 0;  // One of "deEfgGs", or 0.
};

// How many columns UTF-8 text takes.
int Columns(std::string_view text);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_VALUE_FORMAT_H_
