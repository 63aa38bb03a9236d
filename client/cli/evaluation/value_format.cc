#include "client/cli/evaluation/value_format.h"

#include <re2/re2.h>

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

constexpr int kUsualDigits = 6;
constexpr int kMostDigits = 17;

std::string Typed(double number, char type, int digits) {
  switch (type) {
    case 'd':
      return absl::StrFormat("%.0f", number);
    case 'e':
      return absl::StrFormat("%.*e", digits, number);
    case 'E':
      return absl::StrFormat("%.*E", digits, number);
    case 'f':
      return absl::StrFormat("%.*f", digits, number);
    case 'G':
      return absl::StrFormat("%.*G", digits, number);
    default:
      return absl::StrFormat("%.*g", digits, number);
  }
}

// Always with a point, without which Fortran would place one of its own.
std::string Fitted(double number, size_t room) {
  std::string text = format::NumberText(number);
  if (text.find('.') == std::string::npos) {
    text.insert(std::min(text.find('e'), text.size()), ".0");
  }
  for (int digits = kMostDigits; digits > 0 && text.size() > room; --digits) {
    text = absl::StrFormat("%#.*g", digits, number);
  }
  return text;
}

}  // namespace

std::optional<ValueFormat> ValueFormat::Parse(std::string_view text) {
  static const RE2* const kSyntax =
      new RE2(R"((%-?|[<>]|)(\+?)(0?)(\d{0,3})(?:\.(\d{1,2}))?([deEfgGs]?))");
  std::string align, plus, zeros, width, digits, type;
  if (!RE2::FullMatch(text, *kSyntax, &align, &plus, &zeros, &width, &digits,
                      &type) ||
      (width + digits + type).empty()) {
    return std::nullopt;
  }
  ValueFormat format = {.plus = !plus.empty(),
                        .zeros = !zeros.empty(),
                        .width = std::stoi("0" + width),
                        .type = type[0]};
  if (!align.empty()) format.align = align == "<" || align == "%-" ? '<' : '>';
  if (!digits.empty()) format.digits = std::stoi(digits);
  return format;
}

std::string ValueFormat::Number(double number, bool is_real) const {
  const bool adds_plus = plus && !std::signbit(number);
  std::string text;
  if (needs_number()) {
    text = Typed(number, type, digits.value_or(kUsualDigits));
  } else if (!is_real) {
    text = Typed(number, 'd', 0);
  } else {
    text = Fitted(number, width > 0 ? width - adds_plus : std::string::npos);
  }
  if (adds_plus) text.insert(0, "+");
  const int padding = std::max(0, width - Columns(text));
  if (align == '<') return text.append(padding, ' ');
  if (!zeros) return text.insert(0, padding, ' ');
  return text.insert(text[0] == '+' || text[0] == '-', padding, '0');
}

std::string ValueFormat::Text(const std::string& text) const {
  const std::string padding(std::max(0, width - Columns(text)), ' ');
  return align == '>' ? padding + text : text + padding;
}

int Columns(std::string_view text) {
  return std::ranges::count_if(text,
                               [](char byte) { return (byte & 0xC0) != 0x80; });
}

}  // namespace volery::cli
