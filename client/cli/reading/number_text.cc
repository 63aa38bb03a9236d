#include "client/cli/reading/number_text.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/cli/job/value.h"

namespace volery::cli {
namespace {

constexpr size_t kNone = std::string_view::npos;

// Fortran writes 1.5D-3, and leaves the letter out of 1.5-100.
std::optional<double> FortranNumber(std::string word) {
  const size_t sign = word.find_last_of("+-");
  if (sign != kNone && sign + 4 == word.size() && word.find('.') < sign &&
      absl::ascii_isdigit(word[sign - 1])) {
    word.insert(sign, "e");
  }
  std::ranges::replace(word, 'd', 'e');
  return ParseDouble(word);
}

// Microsoft's C library wrote 1.#INF, -1.#IND and 1.#QNAN, and rounded them.
std::optional<double> MicrosoftNumber(std::string_view word) {
  const double sign = word.starts_with('-') ? -1 : 1;
  if (word.starts_with('-') || word.starts_with('+')) word.remove_prefix(1);
  if (!word.starts_with("1.#")) return std::nullopt;
  return word.starts_with("1.#inf") ? sign * INFINITY : NAN;
}

}  // namespace

std::optional<double> BareNumber(std::string_view word) {
  const std::string text = absl::AsciiStrToLower(std::string(word));
  if (absl::StrContains(text, '#')) return MicrosoftNumber(text);
  if (!absl::StrContains(text, "0x")) return FortranNumber(text);
  // Hexadecimal with no exponent is an address rather than a number.
  return absl::StrContains(text, 'p') ? ParseDouble(text) : std::nullopt;
}

std::optional<double> WordNumber(std::string_view word) {
  word = word.substr(0, word.find_last_not_of(".!") + 1);
  if (const std::optional<double> number = BareNumber(word)) return number;
  if (word.starts_with("0x")) return std::nullopt;
  return BareNumber(word.substr(0, word.find_last_of(kDigits) + 1));
}

std::optional<double> FieldNumber(std::string_view field) {
  field = field.substr(0, field.find_last_not_of(" \t\n\"')]},;:.!") + 1);
  field.remove_prefix(
      std::min(field.find_first_not_of(" \t\n\"'([{"), field.size()));
  return BareNumber(field);
}

}  // namespace volery::cli
