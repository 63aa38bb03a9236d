#include "client/cli/files/csv_reader.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

constexpr size_t kMaxColumns = 1'000'000;

constexpr std::array<std::string_view, 5> kBlanks = {" ", "\t", "\u00A0",
                                                     "\u200B", "\uFEFF"};

}  // namespace

std::string_view TrimBlanks(std::string_view text) {
  for (size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      while (text.starts_with(blank)) text.remove_prefix(blank.size());
      while (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

absl::Status LineError(int line, const std::string& message) {
  return absl::InvalidArgumentError(absl::StrCat("line ", line, ": ", message));
}

absl::StatusOr<CsvRow> CsvReader::Next() {
  CsvRow row;
  while (row.cells.empty() && !rest_.empty()) {
    row.line = line_;
    for (bool more = true; more;) {
      if (row.cells.size() == kMaxColumns) {
        return LineError(row.line, absl::StrCat("there are more than ",
                                                kMaxColumns, " columns"));
      }
      VOLERY_ASSIGN_OR_RETURN(std::string cell, ReadCell());
      row.cells.push_back(std::move(cell));
      more = !rest_.empty() && rest_.front() != '\n';
      if (!rest_.empty()) rest_.remove_prefix(1);
    }
    ++line_;
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
  }
  return row;
}

absl::StatusOr<std::string> CsvReader::ReadCell() {
  while (rest_.starts_with(' ') ||
         (rest_.starts_with('\t') && separator_ != '\t')) {
    rest_.remove_prefix(1);
  }
  if (!rest_.starts_with('"')) return std::string(ReadToSeparator());
  VOLERY_ASSIGN_OR_RETURN(std::string cell, ReadQuoted());
  // Text after the closing quote belongs to the cell, as in spreadsheets.
  cell += ReadToSeparator();
  return cell;
}

absl::StatusOr<std::string> CsvReader::ReadQuoted() {
  std::string cell;
  while (true) {
    const size_t end = rest_.find('"', 1);
    if (end == std::string_view::npos) {
      return LineError(line_, "a quotation mark is never closed");
    }
    cell += rest_.substr(1, end - 1);
    rest_.remove_prefix(end + 1);
    if (!rest_.starts_with('"')) break;
    cell += '"';
  }
  line_ += std::ranges::count(cell, '\n');
  return cell;
}

std::string_view CsvReader::ReadToSeparator() {
  const auto ends = [this](char c) {
    return c == separator_ || c == '\n' || (c == '\t' && separator_ == ' ');
  };
  const std::string_view text(rest_.begin(), std::ranges::find_if(rest_, ends));
  rest_.remove_prefix(text.size());
  return TrimBlanks(text);
}

}  // namespace volery::cli
