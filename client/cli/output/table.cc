#include "client/cli/output/table.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

namespace volery::cli {
namespace {

// In characters of UTF-8.
size_t Width(const std::string& cell) {
  return std::ranges::count_if(cell,
                               [](char byte) { return (byte & 0xC0) != 0x80; });
}

}  // namespace

std::string Line(const std::string& label, const absl::AlphaNum& text) {
  return absl::StrFormat(
      "%-12s %s\n", label,
      absl::StrReplaceAll(text.Piece(), {{"\n", "\n             "}}));
}

std::string Table(const std::vector<Row>& rows) {
  std::vector<size_t> widths;
  for (const Row& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], Width(row[i]));
    }
  }
  std::string text;
  for (const Row& row : rows) {
    if (&row != rows.data()) text += '\n';
    for (size_t i = 0; i < row.size(); ++i) {
      text += row[i];
      if (i + 1 < row.size()) text.append(widths[i] + 2 - Width(row[i]), ' ');
    }
  }
  return text;
}

}  // namespace volery::cli
