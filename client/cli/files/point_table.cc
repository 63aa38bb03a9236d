#include "client/cli/files/point_table.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/cli/files/text_file.h"
#include "common/status_macros.h"
#include "proto/format/csv.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

// How far down the header or the first point may be.
constexpr int kMaxTitleRows = 30;
// Tabs come first because a file with one column fits them all. Commas come
// late because they may be decimal marks.
constexpr std::string_view kSeparators = "\t;|, ";

size_t CountFilled(const CsvRow& row) {
  return row.cells.size() - std::ranges::count(row.cells, "");
}

size_t FirstFilled(const CsvRow& row) {
  const auto filled = [](const std::string& cell) { return !cell.empty(); };
  return std::ranges::find_if(row.cells, filled) - row.cells.begin();
}

// Such as #N/A, #DIV/0! and #NAME?.
bool IsSpreadsheetError(std::string_view cell) {
  return cell == "#N/A" || (cell.size() > 2 && absl::ascii_isupper(cell[1]) &&
                            absl::ascii_isupper(cell[2]) &&
                            cell.find(' ') == std::string_view::npos &&
                            (cell.ends_with('!') || cell.ends_with('?')));
}

// Whether a value may begin like a comment, as the colour #ff0000 does.
bool HasHashChoice(const v1::Problem& problem) {
  return std::ranges::any_of(problem.variables(), [](const auto& variable) {
    return std::ranges::any_of(variable.categorical().choices(),
                               [](const v1::Choice& choice) {
                                 return choice.text().starts_with('#') ||
                                        choice.literal().starts_with('#');
                               });
  });
}

std::string WithoutStrayBytes(std::string cell) {
  if (!CheckUtf8(cell).ok())
    std::erase_if(cell, [](char c) { return c & 0x80; });
  return std::string(TrimBlanks(cell));
}

absl::Status CheckUtf8Cells(const CsvRow& row) {
  for (const std::string& cell : row.cells) {
    VOLERY_RETURN_IF_ERROR(CheckUtf8(cell, row.line));
  }
  return absl::OkStatus();
}

}  // namespace

std::string LooseHeading(std::string_view heading) {
  if (heading.starts_with('#')) heading.remove_prefix(1);
  return absl::AsciiStrToLower(std::string(TrimBlanks(heading)));
}

PointTable::PointTable(const v1::Problem& problem, size_t value_count)
    : problem_(problem),
      names_(format::VariableColumns(problem)),
      value_count_(value_count),
      has_hash_choice_(HasHashChoice(problem)),
      trial_(problem) {}

absl::Status PointTable::Open(std::string_view text) {
  if (names_.empty()) {
    return absl::InvalidArgumentError("the problem has no variables");
  }
  for (const char separator : kSeparators) {
    if (FindHeader(CsvReader(text, separator))) return CheckHeader();
  }
  return FindByPosition(CsvReader(text, GuessSeparator(text)));
}

absl::StatusOr<CsvRow> PointTable::Next() {
  while (true) {
    VOLERY_ASSIGN_OR_RETURN(CsvRow row, reader_.Next());
    if (row.cells.empty()) return row;
    if (row.cells == header_.cells || IsComment(row)) continue;
    VOLERY_RETURN_IF_ERROR(CheckWidth(row));
    return row;
  }
}

absl::Status PointTable::NoPoints() {
  return absl::InvalidArgumentError("there is no row of values");
}

// Looks for a row that names every variable that is always active.
bool PointTable::FindHeader(CsvReader reader) {
  for (int i = 0; i < kMaxTitleRows; ++i) {
    absl::StatusOr<CsvRow> row = reader.Next();
    if (!row.ok() || row->cells.empty()) break;
    if (reader.separator() == ' ' && row->cells[0] == "#") {
      row->cells.erase(row->cells.begin());
    }
    std::vector<int> columns = MatchColumns(*row);
    if (FirstMissing(columns) != kAbsent) continue;
    // Tells a header with spaces from a title that mentions the variables.
    if (reader.separator() == ' ') {
      const absl::StatusOr<CsvRow> first = CsvReader(reader).Next();
      if (!first.ok() || first->cells.size() != row->cells.size()) continue;
    }
    reader_ = reader;
    columns_ = std::move(columns);
    header_ = *std::move(row);
    return true;
  }
  return false;
}

int PointTable::FirstMissing(const std::vector<int>& columns) const {
  for (int i = 0; i < columns.size(); ++i) {
    const bool is_conditional =
        i < problem_.variables_size() && problem_.variables(i).when_size() > 0;
    if (columns[i] == kAbsent && !is_conditional) return i;
  }
  return std::ranges::max(columns) == kAbsent ? 0 : kAbsent;
}

// The column of each variable, or kAbsent.
std::vector<int> PointTable::MatchColumns(const CsvRow& row) const {
  absl::flat_hash_map<std::string, int> exact;
  absl::flat_hash_map<std::string, int> loose;
  for (int i = 0; i < row.cells.size(); ++i) {
    exact.try_emplace(row.cells[i], i);
    loose.try_emplace(LooseHeading(row.cells[i]), i);
  }
  std::vector<int> columns(names_.size(), kAbsent);
  std::vector<bool> taken(row.cells.size());
  const auto match = [&](const auto& headings, auto spell) {
    for (int i = 0; i < names_.size(); ++i) {
      const auto found = headings.find(spell(i));
      if (columns[i] != kAbsent || found == headings.end()) continue;
      if (taken[found->second]) continue;
      columns[i] = found->second;
      taken[found->second] = true;
    }
  };
  const std::vector<std::string> plain = format::VariableNames(problem_);
  match(exact, [&](int i) { return format::DisarmFormula(names_[i]); });
  match(exact, [&](int i) { return plain[i]; });
  match(loose, [&](int i) { return LooseHeading(plain[i]); });
  return columns;
}

// Other columns are ignored, unless they put the variables' in doubt.
absl::Status PointTable::CheckHeader() const {
  absl::flat_hash_map<std::string, int> counts;
  for (const std::string& heading : header_.cells) ++counts[heading];
  for (const int column : columns_) {
    if (column != kAbsent && counts[header_.cells[column]] > 1) {
      return LineError(header_.line, "more than one column is called " +
                                         QuoteCell(header_.cells[column]));
    }
  }
  const std::string next = absl::StrCat("x", names_.size() + 1);
  if (problem_.variables().empty() && counts.contains(next)) {
    return LineError(header_.line, absl::StrCat("there is a column ", next,
                                                ", but ", ProblemSize()));
  }
  return absl::OkStatus();
}

// The separator that makes the most values of the first rows.
char PointTable::GuessSeparator(std::string_view text) {
  char best = ',';
  size_t most = 0;
  for (const char separator : kSeparators) {
    CsvReader reader(text, separator);
    size_t score = 0;
    for (int i = 0; i < kMaxTitleRows; ++i) {
      const absl::StatusOr<CsvRow> row = reader.Next();
      if (!row.ok() || row->cells.empty()) break;
      const size_t values = CountValues(*row);
      // "1,5;2,5" has numbers between its commas too, but not only numbers.
      score += values == CountFilled(*row) ? 4 * values : values;
    }
    if (score > most) best = separator;
    most = std::max(most, score);
  }
  return best;
}

// The number of cells that are numbers, or values of the variable whose turn
// it is.
size_t PointTable::CountValues(const CsvRow& row) {
  size_t count = 0;
  const size_t first = FirstFilled(row);
  for (size_t i = 0; first + i < row.cells.size(); ++i) {
    const std::string& cell = row.cells[first + i];
    count += ParseNumber(cell).has_value() ||
             (i < names_.size() && trial_.Parse(row.line, i, cell).ok());
  }
  return count;
}

bool PointTable::IsComment(const CsvRow& row) {
  const std::string& first = row.cells[0];
  if (!first.starts_with('#') || IsSpreadsheetError(first)) return false;
  return !has_hash_choice_ || first == "#" || CountValues(row) == 0;
}

// Without a header, the points start at the first row that has any value, so
// that a mistyped point is not taken for a title.
absl::Status PointTable::FindByPosition(CsvReader reader) {
  CsvRow above;
  for (int i = 0; i < kMaxTitleRows; ++i) {
    const CsvReader before = reader;
    VOLERY_ASSIGN_OR_RETURN(CsvRow row, reader.Next());
    if (row.cells.empty()) break;
    if (IsComment(row) || CountValues(row) == 0) {
      if (!IsComment(row)) VOLERY_RETURN_IF_ERROR(CheckStrayBytes(row));
      above = std::move(row);
      continue;
    }
    VOLERY_RETURN_IF_ERROR(CheckIsTitle(above, row));
    // A table may be indented by empty columns.
    const size_t indent =
        CountFilled(row) == names_.size() + value_count_ ? FirstFilled(row) : 0;
    reader_ = before;
    title_ = std::move(above);
    columns_.resize(names_.size());
    std::iota(columns_.begin(), columns_.end(), indent);
    return absl::OkStatus();
  }
  VOLERY_RETURN_IF_ERROR(CheckUtf8Cells(above));
  return NoPoints();
}

// A row is no title if only its stray bytes, such as a code page's no-break
// spaces, keep it from being a point or a header.
absl::Status PointTable::CheckStrayBytes(const CsvRow& row) {
  if (CheckUtf8Cells(row).ok()) return absl::OkStatus();
  CsvRow plain = row;
  for (std::string& cell : plain.cells) cell = WithoutStrayBytes(cell);
  const bool is_title = CountValues(plain) == 0 &&
                        std::ranges::max(MatchColumns(plain)) == kAbsent;
  return is_title ? absl::OkStatus() : CheckUtf8Cells(row);
}

// Fails if `above` is a header that lacks a variable. Unnamed variables may
// have any headings, as long as none contradicts the order.
absl::Status PointTable::CheckIsTitle(const CsvRow& above,
                                      const CsvRow& first) const {
  const std::vector<int> columns = MatchColumns(above);
  const bool names_some = std::ranges::count(columns, kAbsent) < columns.size();
  const bool heads_columns = CountFilled(above) == CountFilled(first);
  if (!names_some && (!heads_columns || problem_.variables().empty())) {
    return absl::OkStatus();
  }
  const int missing = FirstMissing(columns);
  if (missing == kAbsent) return absl::OkStatus();
  VOLERY_RETURN_IF_ERROR(CheckUtf8Cells(above));
  return LineError(
      above.line,
      absl::StrCat("no column is called ", QuoteCell(names_[missing]),
                   "; name every variable, or remove the header to read the "
                   "columns in the variables' order"));
}

absl::Status PointTable::CheckWidth(const CsvRow& row) const {
  const bool named = !header_.cells.empty();
  const size_t width =
      named ? header_.cells.size() : columns_.back() + 1 + value_count_;
  const size_t indent = named ? 0 : columns_.front();
  if (row.cells.size() <= width && FirstFilled(row) >= indent) {
    return absl::OkStatus();
  }
  if (!named && names_.size() + value_count_ == 1 && row.cells.size() == 2) {
    return LineError(
        row.line,
        "this is ambiguous: two cells, but " + ProblemSize() +
            "; for a decimal comma, put the variable's name on a line above");
  }
  std::string message = absl::StrCat(
      "there are ", named ? row.cells.size() : CountFilled(row), " cells, but ",
      named ? absl::StrCat("the header has ", width) : ProblemSize());
  if (reader_.separator() == ',') {
    message += "; decimal commas need semicolons between the cells";
  }
  if (!named) message += "; with other columns, add a header row";
  return LineError(row.line, message);
}

std::string PointTable::ProblemSize() const {
  return absl::StrCat("the problem has ", names_.size(),
                      names_.size() == 1 ? " variable" : " variables",
                      value_count_ == 0 ? ""
                      : value_count_ == 1
                          ? " and a value"
                          : absl::StrCat(" and ", value_count_, " values"));
}

}  // namespace volery::cli
