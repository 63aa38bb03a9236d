#include "client/cli/files/initial_swarm.h"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/cli/files/csv_reader.h"
#include "client/cli/files/swarm_cells.h"
#include "client/cli/files/text_file.h"
#include "common/status_macros.h"
#include "proto/format/csv.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

constexpr size_t kMaxFileBytes = size_t{256} << 20;
// How far down the header or the first point may be.
constexpr int kMaxTitleRows = 30;
// Tabs come first because a file with one column fits them all. Commas come
// late because they may be decimal marks.
constexpr std::string_view kSeparators = "\t;|, ";
constexpr int kAbsent = -1;

// Where the points are in a file.
struct Table {
  CsvReader reader;          // Stands before the first point.
  std::vector<int> columns;  // For each variable.
  CsvRow header;             // Has no cells if the columns go by position.
};

size_t CountFilled(const CsvRow& row) {
  return row.cells.size() - std::ranges::count(row.cells, "");
}

size_t FirstFilled(const CsvRow& row) {
  const auto filled = [](const std::string& cell) { return !cell.empty(); };
  return std::ranges::find_if(row.cells, filled) - row.cells.begin();
}

// A heading without its case, and without the "#" that NumPy puts before it.
std::string Loosely(std::string_view heading) {
  if (heading.starts_with('#')) heading.remove_prefix(1);
  return absl::AsciiStrToLower(std::string(TrimBlanks(heading)));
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

class SwarmReader {
 public:
  explicit SwarmReader(const v1::Problem& problem)
      : problem_(problem),
        names_(format::VariableColumns(problem)),
        has_hash_choice_(HasHashChoice(problem)),
        trial_(problem) {}

  absl::StatusOr<std::vector<double>> Read(std::string_view text,
                                           int max_rows) {
    VOLERY_ASSIGN_OR_RETURN(Table table, FindTable(text));
    CellParser parser(problem_);
    std::vector<double> points;
    for (int count = 0;;) {
      VOLERY_ASSIGN_OR_RETURN(const CsvRow row, table.reader.Next());
      if (row.cells.empty()) break;
      if (row.cells == table.header.cells || IsComment(row)) continue;
      VOLERY_RETURN_IF_ERROR(CheckWidth(table, row));
      for (int i = 0; i < names_.size(); ++i) {
        VOLERY_ASSIGN_OR_RETURN(
            const double value,
            parser.Parse(row.line, i, row.cell(table.columns[i])));
        if (count < max_rows) points.push_back(value);
      }
      ++count;
    }
    VOLERY_RETURN_IF_ERROR(parser.CheckDecimalMarks(table.reader.separator()));
    if (points.empty()) return NoPoints();
    return points;
  }

 private:
  static absl::Status NoPoints() {
    return absl::InvalidArgumentError("there is no row of values");
  }

  absl::StatusOr<Table> FindTable(std::string_view text) {
    for (const char separator : kSeparators) {
      VOLERY_ASSIGN_OR_RETURN(std::optional<Table> table,
                              FindHeader(CsvReader(text, separator)));
      if (table) return *std::move(table);
    }
    return FindByPosition(CsvReader(text, GuessSeparator(text)));
  }

  // Looks for a row that names every variable.
  absl::StatusOr<std::optional<Table>> FindHeader(CsvReader reader) const {
    for (int i = 0; i < kMaxTitleRows; ++i) {
      absl::StatusOr<CsvRow> row = reader.Next();
      if (!row.ok() || row->cells.empty()) break;
      if (reader.separator() == ' ' && row->cells[0] == "#") {
        row->cells.erase(row->cells.begin());
      }
      std::vector<int> columns = MatchColumns(*row);
      if (std::ranges::count(columns, kAbsent) > 0) continue;
      Table table{reader, std::move(columns), *std::move(row)};
      if (reader.separator() == ' ' && !FirstRowFits(table)) continue;
      VOLERY_RETURN_IF_ERROR(CheckHeader(table));
      return table;
    }
    return std::nullopt;
  }

  // Tells a header with spaces from a title that mentions the variables.
  static bool FirstRowFits(Table table) {
    const absl::StatusOr<CsvRow> row = table.reader.Next();
    return row.ok() && row->cells.size() == table.header.cells.size();
  }

  // The column of each variable, or kAbsent.
  std::vector<int> MatchColumns(const CsvRow& row) const {
    absl::flat_hash_map<std::string, int> exact;
    absl::flat_hash_map<std::string, int> loose;
    for (int i = 0; i < row.cells.size(); ++i) {
      exact.try_emplace(row.cells[i], i);
      loose.try_emplace(Loosely(row.cells[i]), i);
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
    match(loose, [&](int i) { return Loosely(plain[i]); });
    return columns;
  }

  // Other columns are ignored, unless they put the variables' in doubt.
  absl::Status CheckHeader(const Table& table) const {
    const CsvRow& header = table.header;
    absl::flat_hash_map<std::string, int> counts;
    for (const std::string& heading : header.cells) ++counts[heading];
    for (const int column : table.columns) {
      if (counts[header.cells[column]] > 1) {
        return LineError(header.line, "more than one column is called " +
                                          QuoteCell(header.cells[column]));
      }
    }
    const std::string next = absl::StrCat("x", names_.size() + 1);
    if (problem_.variables().empty() && counts.contains(next)) {
      return LineError(header.line, absl::StrCat("there is a column ", next,
                                                 ", but ", ProblemSize()));
    }
    return absl::OkStatus();
  }

  // The separator that makes the most values of the first rows.
  char GuessSeparator(std::string_view text) {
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
  size_t CountValues(const CsvRow& row) {
    size_t count = 0;
    const size_t first = FirstFilled(row);
    for (size_t i = 0; first + i < row.cells.size(); ++i) {
      const std::string& cell = row.cells[first + i];
      count += ParseNumber(cell).has_value() ||
               (i < names_.size() && trial_.Parse(row.line, i, cell).ok());
    }
    return count;
  }

  bool IsComment(const CsvRow& row) {
    const std::string& first = row.cells[0];
    if (!first.starts_with('#') || IsSpreadsheetError(first)) return false;
    return !has_hash_choice_ || first == "#" || CountValues(row) == 0;
  }

  // Without a header, the points start at the first row that has any value, so
  // that a mistyped point is not taken for a title.
  absl::StatusOr<Table> FindByPosition(CsvReader reader) {
    CsvRow above;
    for (int i = 0; i < kMaxTitleRows; ++i) {
      const CsvReader before = reader;
      VOLERY_ASSIGN_OR_RETURN(CsvRow row, reader.Next());
      if (row.cells.empty()) break;
      if (IsComment(row) || CountValues(row) == 0) {
        above = std::move(row);
        continue;
      }
      VOLERY_RETURN_IF_ERROR(CheckIsTitle(above, row));
      // A table may be indented by empty columns.
      const size_t indent =
          CountFilled(row) == names_.size() ? FirstFilled(row) : 0;
      Table table{before, std::vector<int>(names_.size())};
      std::iota(table.columns.begin(), table.columns.end(), indent);
      return table;
    }
    return NoPoints();
  }

  // Fails if `above` is a header that lacks a variable. Unnamed variables may
  // have any headings, as long as none contradicts the order.
  absl::Status CheckIsTitle(const CsvRow& above, const CsvRow& first) const {
    const std::vector<int> columns = MatchColumns(above);
    const bool names_some =
        std::ranges::count(columns, kAbsent) < columns.size();
    const bool heads_columns = CountFilled(above) == CountFilled(first);
    if (!names_some && (!heads_columns || problem_.variables().empty())) {
      return absl::OkStatus();
    }
    const auto missing = std::ranges::find(columns, kAbsent);
    if (missing == columns.end()) return absl::OkStatus();
    return LineError(
        above.line,
        absl::StrCat("no column is called ",
                     QuoteCell(names_[missing - columns.begin()]),
                     "; name every variable, or remove the header to read the "
                     "columns in the variables' order"));
  }

  absl::Status CheckWidth(const Table& table, const CsvRow& row) const {
    const bool named = !table.header.cells.empty();
    const size_t width =
        named ? table.header.cells.size() : table.columns.back() + 1;
    const size_t indent = named ? 0 : table.columns.front();
    if (row.cells.size() <= width && FirstFilled(row) >= indent) {
      return absl::OkStatus();
    }
    if (!named && names_.size() == 1 && row.cells.size() == 2) {
      return LineError(
          row.line,
          "this is ambiguous: two cells, but " + ProblemSize() +
              "; for a decimal comma, put the variable's name on a line above");
    }
    std::string message = absl::StrCat(
        "there are ", named ? row.cells.size() : CountFilled(row),
        " cells, but ",
        named ? absl::StrCat("the header has ", width) : ProblemSize());
    if (table.reader.separator() == ',') {
      message += "; decimal commas need semicolons between the cells";
    }
    if (!named) message += "; with other columns, add a header row";
    return LineError(row.line, message);
  }

  std::string ProblemSize() const {
    return absl::StrCat("the problem has ", names_.size(),
                        names_.size() == 1 ? " variable" : " variables");
  }

  const v1::Problem& problem_;
  const std::vector<std::string> names_;
  const bool has_hash_choice_;
  CellParser trial_;  // For cells that may not be values at all.
};

}  // namespace

absl::StatusOr<std::vector<double>> ParseInitialSwarm(
    std::string_view text, const v1::Problem& problem, int max_rows) {
  if (problem.nvars() <= 0 && problem.variables().empty()) {
    return absl::InvalidArgumentError("the problem has no variables");
  }
  return SwarmReader(problem).Read(text, max_rows);
}

absl::StatusOr<std::vector<double>> ReadInitialSwarm(const std::string& path,
                                                     const v1::Problem& problem,
                                                     int max_rows) {
  VOLERY_ASSIGN_OR_RETURN(const std::string text,
                          ReadTextFile(path, kMaxFileBytes));
  absl::StatusOr<std::vector<double>> points =
      ParseInitialSwarm(text, problem, max_rows);
  if (points.ok()) return points;
  return absl::InvalidArgumentError(
      absl::StrCat(path, ": ", points.status().message()));
}

}  // namespace volery::cli
