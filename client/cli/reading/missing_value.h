// Tells where a command meant to print its value but had none, as in
// "epoch 2 loss=None", so that the number before is not taken for it.

#ifndef VOLERY_CLIENT_CLI_READING_MISSING_VALUE_H_
#define VOLERY_CLIENT_CLI_READING_MISSING_VALUE_H_

#include <optional>
#include <string>
#include <string_view>

namespace volery::cli {

// What stands between the words of an output.
inline constexpr std::string_view kSeparators = " \t\r\n,;:=|()[]{}<>\"'\x1b";

// A word of an output, with all that is on each side of it.
struct Word {
  std::string_view before;
  std::string_view text;
  std::string_view after;
};

// A place where a number could have stood.
struct Blank {
  enum class Kind {
    kNothing,  // None, NA, or nothing at all after "loss=".
    kStars,    // Fortran's overflow.
    kHeading,  // "loss:" at the end of a line, which may only head the next.
    kFailure,  // "drag=diverged".
    kWord,     // Any other word after "=" or ":", which may only be a remark.
  };

  Kind kind;
  std::string label;  // In lower case. Empty if it has none.
  size_t position;    // In the output.
};

// The blank that `word`, which is no number, is or announces.
std::optional<Blank> FindBlank(const Word& word);

// Whether the value belongs in `blank` rather than being `number`, which comes
// before it. In doubt it does: a failed point is noticed, a false value is not.
bool Displaces(const Blank& blank, const Word& number);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_READING_MISSING_VALUE_H_
