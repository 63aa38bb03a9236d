// Numbers as programs print them.

#ifndef VOLERY_CLIENT_CLI_READING_NUMBER_TEXT_H_
#define VOLERY_CLIENT_CLI_READING_NUMBER_TEXT_H_

#include <optional>
#include <string_view>

namespace volery::cli {

inline constexpr std::string_view kDigits = "0123456789";

// A number and nothing else: 2, 1e-5, inf, nan, 0x1.8p1, Fortran's 1.5D-03 and
// 1.0-100, or Microsoft's 1.#INF.
std::optional<double> BareNumber(std::string_view word);

// Also a number with a unit or a full stop after it. Names, dates and versions
// are not numbers.
std::optional<double> WordNumber(std::string_view word);

// A bare number amid blanks, quotes or brackets, and before any punctuation. A
// unit is refused, since 1.5k and 1.5m are not the same.
std::optional<double> FieldNumber(std::string_view field);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_READING_NUMBER_TEXT_H_
