#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <string>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/cli/files/known_formats.h"
#include "client/cli/files/point_table.h"
#include "client/cli/files/text_file.h"
#include "common/status_macros.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

constexpr int kAbsent = PointTable::kAbsent;

// Undoes format::DisarmFormula.
std::string ExportedText(std::string_view cell) {
  if (cell.starts_with('\'')) cell.remove_prefix(1);
  return std::string(cell);
}

bool IsTrue(std::string_view cell) {
  return LooseHeading(cell) == "true" || cell == "1";
}

// The type is lost in CSV, so it is the one that the cell looks like.
v1::Attribute AttributeOf(const std::string& cell) {
  v1::Attribute attribute;
  const std::string word = LooseHeading(cell);
  if (int64_t integer = 0; absl::SimpleAtoi(cell, &integer)) {
    if (absl::StrCat(integer) == cell) attribute.set_integer(integer);
  } else if (double real = 0; absl::SimpleAtod(cell, &real)) {
    attribute.set_real(real);
  } else if (word == "true" || word == "false") {
    attribute.set_boolean(word == "true");
  }
  if (attribute.value_case() == v1::Attribute::VALUE_NOT_SET) {
    attribute.set_text(ExportedText(cell));
  }
  return attribute;
}

// From "STEP:VALUE STEP:VALUE".
void AddReports(std::string_view cell, v1::Evaluation& known) {
  const std::string text(cell);
  for (const auto pair : absl::StrSplit(text, ' ')) {
    const auto [left, right] = std::pair<std::string, std::string>(
        absl::StrSplit(pair, absl::MaxSplits(':', 1)));
    double step = 0;
    double value = 0;
    if (!absl::SimpleAtod(left, &step) || !absl::SimpleAtod(right, &value) ||
        !std::isfinite(step) || step < 0) {
      continue;
    }
    v1::Report& report = *known.add_reports();
    report.set_step(step);
    report.set_value(value);
  }
}

// Hands out each column of a header at most once.
class Headings {
 public:
  explicit Headings(const PointTable& table) : cells_(table.header().cells) {
    for (const std::string& cell : table.header().cells) {
      free_.push_back(LooseHeading(ExportedText(cell)));
    }
    for (const int column : table.columns()) {
      if (column != kAbsent) free_[column].clear();
    }
  }

  // The column of the first of `names` that has one.
  int Take(std::initializer_list<std::string> names) {
    for (const std::string& name : names) {
      std::vector<int> columns;
      const std::string loose = LooseHeading(name);
      for (int i = 0; i < free_.size(); ++i) {
        if (!loose.empty() && free_[i] == loose) columns.push_back(i);
      }
      if (columns.empty()) continue;
      // The exact spelling comes first.
      if (columns.size() > 1) {
        std::erase_if(columns, [&](int i) { return cells_[i] != name; });
      }
      if (columns.size() != 1) {
        repeated_ = name;
        return kAbsent;
      }
      free_[columns[0]].clear();
      return columns[0];
    }
    return kAbsent;
  }

  // PREFIX1, PREFIX2, ...
  std::vector<int> TakeNumbered(const std::string& prefix) {
    std::vector<int> columns;
    for (int column = 0;
         (column = Take({absl::StrCat(prefix, columns.size() + 1)})) !=
         kAbsent;) {
      columns.push_back(column);
    }
    return columns;
  }

  std::vector<int> Free(int begin, int end) const {
    std::vector<int> columns;
    for (int i = begin; i < end; ++i) {
      if (!free_[i].empty()) columns.push_back(i);
    }
    return columns;
  }

  // A name that was not taken because two columns have it, or empty.
  const std::string& repeated() const { return repeated_; }

 private:
  const std::vector<std::string>& cells_;
  std::vector<std::string> free_;  // Empty once taken.
  std::string repeated_;
};

class KnownCsvReader {
 public:
  explicit KnownCsvReader(const v1::Problem& problem)
      : problem_(problem),
        objectives_(problem.objectives().empty()
                        ? std::vector<std::string>{"fval"}
                        : format::ObjectiveNames(problem)),
        table_(problem, objectives_.size()),
        parser_(problem) {}

  absl::StatusOr<KnownResults> Read(std::string_view text) {
    VOLERY_RETURN_IF_ERROR(table_.Open(text));
    VOLERY_RETURN_IF_ERROR(table_.header().cells.empty() ? PlaceByPosition()
                                                         : PlaceByName());
    while (true) {
      VOLERY_ASSIGN_OR_RETURN(const CsvRow row, table_.Next());
      if (row.cells.empty()) break;
      VOLERY_RETURN_IF_ERROR(AddRow(row));
    }
    VOLERY_RETURN_IF_ERROR(parser_.CheckDecimalMarks(table_.separator()));
    if (results_.known.empty() && results_.queued.empty() && !is_export_) {
      return PointTable::NoPoints();
    }
    return std::move(results_);
  }

 private:
  // Other headings are a title's, unless they contradict the order.
  absl::Status PlaceByPosition() {
    for (size_t i = 0; i < objectives_.size(); ++i) {
      values_.push_back(table_.columns().back() + 1 + i);
    }
    const CsvRow& title = table_.title();
    for (int i = 0; i <= values_.back(); ++i) {
      const std::string heading = LooseHeading(title.cell(i));
      const auto named = std::ranges::find(objectives_, heading, LooseHeading);
      const bool is_misplaced = named != objectives_.end() &&
                                values_[named - objectives_.begin()] != i;
      if (heading != "id" && !is_misplaced) continue;
      return LineError(title.line, "the column " + QuoteCell(title.cell(i)) +
                                       " is out of place; name every variable");
    }
    return absl::OkStatus();
  }

  absl::Status PlaceByName() {
    const CsvRow& header = table_.header();
    Headings headings(table_);
    const int id = headings.Take({"id"});
    const int iteration = headings.Take({"iteration"});
    const int fval = headings.Take({"fval"});
    constraints_ = headings.TakeNumbered("constraint");
    equalities_ = headings.TakeNumbered("equality");
    failure_ = headings.Take({"failure"});
    is_export_ = std::min({id, iteration, fval, failure_}) != kAbsent;
    // Only the order of an export tells its variables from its attributes.
    const bool is_in_order = is_export_ && id + 1 == iteration &&
                             iteration < fval && fval < failure_;
    if (is_in_order) other_variables_ = headings.Free(iteration, fval);
    const absl::Status placed = PlaceValues(fval, headings);
    if (!headings.repeated().empty()) {
      return LineError(header.line, "more than one column is called " +
                                        QuoteCell(headings.repeated()));
    }
    VOLERY_RETURN_IF_ERROR(placed);
    stopped_ = headings.Take({"evaluation.stopped", "stopped"});
    if (!is_export_) return absl::OkStatus();
    const int duration = headings.Take({"evaluation.duration", "duration"});
    reports_ = headings.Take({"evaluation.reports", "reports"});
    if (is_in_order && duration > failure_) {
      attributes_ = headings.Free(duration, header.cells.size());
    }
    return absl::OkStatus();
  }

  absl::Status PlaceValues(int fval, Headings& headings) {
    const CsvRow& header = table_.header();
    const std::vector<int> others = headings.Free(0, header.cells.size());
    // The file has only points.
    if (fval == kAbsent && others.empty()) return absl::OkStatus();
    if (objectives_.size() > 1) {
      for (const std::string& name : objectives_) {
        values_.push_back(headings.Take({"fval." + name, name}));
      }
    } else {
      values_ = {fval != kAbsent ? fval : headings.Take({"value"})};
    }
    if (values_ == std::vector{kAbsent} && others.size() == 1) {
      values_ = others;
      results_.notes.push_back("the values are taken from the column " +
                               QuoteCell(header.cells[others[0]]));
    }
    const auto missing = std::ranges::find(values_, kAbsent);
    if (missing == values_.end()) return absl::OkStatus();
    return LineError(header.line,
                     "no column is called " +
                         QuoteCell(objectives_[missing - values_.begin()]) +
                         "; give that name to the column of values");
  }

  static std::string_view Cell(const CsvRow& row, int column) {
    return column == kAbsent ? "" : row.cell(column);
  }

  // An export may have been made for another space.
  absl::StatusOr<std::vector<double>> Point(const CsvRow& row) {
    for (const int column : other_variables_) {
      if (row.cell(column).empty()) continue;
      return absl::OutOfRangeError(
          absl::StrCat("line ", row.line, ": the point has a variable ",
                       QuoteCell(table_.header().cells[column]),
                       ", which the problem lacks"));
    }
    return parser_.ParsePoint(row, table_.columns());
  }

  absl::StatusOr<std::vector<double>> Numbers(const CsvRow& row,
                                              const std::vector<int>& columns) {
    std::vector<double> numbers;
    for (const int column : columns) {
      const std::string_view heading = table_.header().cell(column);
      VOLERY_ASSIGN_OR_RETURN(
          numbers.emplace_back(),
          parser_.ParseResult(
              row.line,
              heading.empty() ? "the value" : StrayBytesAsLatin1(heading),
              row.cell(column)));
    }
    return numbers;
  }

  absl::Status AddRow(const CsvRow& row) {
    const bool is_result = is_export_ || !Cell(row, failure_).empty() ||
                           std::ranges::any_of(values_, [&](int i) {
                             return !row.cell(i).empty();
                           });
    const absl::StatusOr<std::vector<double>> x = Point(row);
    if (!x.ok()) {
      if (!is_result || !absl::IsOutOfRange(x.status())) {
        return absl::InvalidArgumentError(x.status().message());
      }
      results_.AddUnfit(x.status());
    } else if (is_result) {
      v1::Evaluation& known = results_.known.emplace_back();
      known.mutable_x()->Assign(x->begin(), x->end());
      return ReadOutcome(row, known);
    } else {
      results_.queued.insert(results_.queued.end(), x->begin(), x->end());
    }
    return absl::OkStatus();
  }

  absl::Status ReadOutcome(const CsvRow& row, v1::Evaluation& known) {
    VOLERY_RETURN_IF_ERROR(CheckUtf8(Cell(row, failure_), row.line));
    const std::string failure = LooseHeading(Cell(row, failure_));
    if (is_export_ ||
        (failure != "false" && failure != "0" && failure != "no")) {
      known.set_failure(ExportedText(Cell(row, failure_)));
    }
    known.set_stopped(IsTrue(Cell(row, stopped_)));
    AddReports(Cell(row, reports_), known);
    for (const int column : attributes_) {
      const std::string name = ExportedText(table_.header().cells[column]);
      const std::string_view cell = row.cell(column);
      if (cell.empty() || !CheckUtf8(name).ok() || !CheckUtf8(cell).ok())
        continue;
      (*known.mutable_attributes())[std::string(absl::StripPrefix(
          name, "attribute."))] = AttributeOf(row.cells[column]);
    }
    VOLERY_ASSIGN_OR_RETURN(const auto constraints, Numbers(row, constraints_));
    VOLERY_ASSIGN_OR_RETURN(const auto equalities, Numbers(row, equalities_));
    VOLERY_ASSIGN_OR_RETURN(std::vector<double> values, Numbers(row, values_));
    known.mutable_constraints()->Assign(constraints.begin(), constraints.end());
    known.mutable_equalities()->Assign(equalities.begin(), equalities.end());
    values.resize(objectives_.size(), NAN);
    if (SetKnownValues(values, problem_, known).ok()) return absl::OkStatus();
    return LineError(row.line,
                     "the problem has constraints, but no column is called "
                     "constraint1 or equality1");
  }

  const v1::Problem& problem_;
  const std::vector<std::string> objectives_;
  PointTable table_;
  CellParser parser_;
  KnownResults results_;

  bool is_export_ = false;
  // Columns.
  std::vector<int> values_;
  std::vector<int> constraints_;
  std::vector<int> equalities_;
  std::vector<int> other_variables_;
  std::vector<int> attributes_;
  int failure_ = kAbsent;
  int stopped_ = kAbsent;
  int reports_ = kAbsent;
};

}  // namespace

absl::StatusOr<KnownResults> ParseKnownCsv(std::string_view text,
                                           const v1::Problem& problem) {
  return KnownCsvReader(problem).Read(text);
}

}  // namespace volery::cli
