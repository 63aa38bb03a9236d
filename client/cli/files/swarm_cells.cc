#include "client/cli/files/swarm_cells.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/cli/files/text_file.h"
#include "common/status_macros.h"
#include "proto/format/csv.h"
#include "proto/format/json.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

constexpr size_t kMaxNumberLength = 1024;
constexpr int kChoicesListed = 10;
constexpr char kNoNumber[] =
    "but must be a number, with no unit and no thousands separator";

std::string Folded(std::string_view text) {
  return absl::AsciiStrToLower(std::string(TrimBlanks(text)));
}

// Whether the mark at `at` could group thousands, as in 1,234 but not 0,234.
bool CouldGroup(std::string_view number, size_t at) {
  const size_t first = number.find_first_of("0123456789");
  return first < at && at - first <= 3 && number[first] != '0' &&
         number.size() == at + 4 &&
         std::ranges::all_of(number.substr(at + 1), absl::ascii_isdigit);
}

bool IsExported(const v1::Choice& choice, std::string_view cell) {
  const std::string text = format::ChoiceText(choice);
  const bool is_text = choice.has_text() || choice.has_literal();
  return cell == (is_text ? format::DisarmFormula(text) : text);
}

bool IsTyped(const v1::Choice& choice, std::string_view cell) {
  return cell == format::ChoiceText(choice);
}

// Spreadsheets write TRUE for true, and 1 or 1,0 for 1.0.
bool IsRespelled(const v1::Choice& choice, std::string_view cell) {
  if (choice.has_integer()) return ParseNumber(cell) == choice.integer();
  if (choice.has_real()) return ParseNumber(cell) == choice.real();
  return Folded(cell) == Folded(format::ChoiceText(choice));
}

absl::StatusOr<double> ParseChoice(const v1::Categorical& variable,
                                   std::string_view cell) {
  const auto& choices = variable.choices();
  for (const auto matches : std::array{IsExported, IsTyped, IsRespelled}) {
    const auto match = [&](const v1::Choice& c) { return matches(c, cell); };
    const auto found = std::find_if(choices.begin(), choices.end(), match);
    if (found == choices.end()) continue;
    if (std::any_of(found + 1, choices.end(), match)) {
      return absl::InvalidArgumentError("which fits more than one choice");
    }
    return found - choices.begin();
  }
  std::string message = "but must be one of ";
  for (int i = 0; i < std::min(choices.size(), kChoicesListed); ++i) {
    absl::StrAppend(&message, i > 0 ? ", " : "",
                    QuoteCell(format::ChoiceText(choices[i])));
  }
  if (choices.size() > kChoicesListed) message += ", ...";
  // The lead byte of the combining accents, which look like composed ones.
  if (cell.find('\xCC') != std::string_view::npos) {
    message += "; its accents are separate characters, so retype them";
  }
  return absl::OutOfRangeError(message);
}

absl::StatusOr<double> ParseBinary(std::string_view cell) {
  if (Folded(cell) == "false" || ParseNumber(cell) == 0) return 0;
  if (Folded(cell) == "true" || ParseNumber(cell) == 1) return 1;
  return absl::OutOfRangeError("but must be 0, 1, true or false");
}

}  // namespace

std::optional<double> ParseNumber(std::string_view cell) {
  if (cell.size() > kMaxNumberLength) return std::nullopt;
  std::string text(TrimBlanks(cell));
  std::ranges::replace(text, ',', '.');
  absl::StrReplaceAll({{"\u2212", "-"}}, &text);  // The typographic minus.
  double value = 0;
  if (!absl::SimpleAtod(text, &value)) return std::nullopt;
  return value;
}

std::string QuoteCell(std::string_view cell) {
  constexpr size_t kShown = 40;
  return format::JsonString(cell.substr(0, kShown)) +
         (cell.size() > kShown ? "..." : "");
}

absl::Status ExcuseInactive(const v1::Problem& problem,
                            const std::map<int, absl::Status>& faults,
                            std::vector<double>& x) {
  if (faults.empty()) return absl::OkStatus();
  const std::vector<bool> active = format::ActiveVariables(problem, x);
  for (const auto& [index, fault] : faults) {
    if (active[index]) return fault;
    const v1::Variable& variable = problem.variables(index);
    const double lower = variable.has_real() ? variable.real().lower()
                                             : variable.integer().lower();
    x[index] = std::isfinite(lower) ? lower : 0;
  }
  return absl::OkStatus();
}

CellParser::CellParser(const v1::Problem& problem)
    : problem_(problem), names_(format::VariableNames(problem)) {}

absl::StatusOr<double> CellParser::Parse(int line, int variable,
                                         std::string_view cell) {
  absl::StatusOr<double> value = ParseValue(line, variable, cell);
  if (value.ok()) return value;
  VOLERY_RETURN_IF_ERROR(CheckUtf8(cell, line));
  return absl::Status(
      value.status().code(),
      absl::StrCat("line ", line, ": ", names_[variable], " is ",
                   cell.empty() ? "empty" : QuoteCell(cell), ", ",
                   value.status().message()));
}

absl::StatusOr<std::vector<double>> CellParser::ParsePoint(
    const CsvRow& row, const std::vector<int>& columns) {
  std::vector<double> x(columns.size(), NAN);
  std::map<int, absl::Status> faults;
  for (int i = 0; i < columns.size(); ++i) {
    const absl::StatusOr<double> value =
        Parse(row.line, i, columns[i] < 0 ? "" : row.cell(columns[i]));
    if (value.ok()) {
      x[i] = *value;
    } else {
      faults[i] = value.status();
    }
  }
  VOLERY_RETURN_IF_ERROR(ExcuseInactive(problem_, faults, x));
  return x;
}

absl::StatusOr<double> CellParser::ParseResult(int line,
                                               const std::string& name,
                                               std::string_view cell) {
  if (const std::optional<double> number = ParseNumber(cell)) {
    NoteMarks(line, TrimBlanks(cell));
    return *number;
  }
  const std::string word = Folded(cell);
  for (const char* nothing : {"", "-", "na", "n/a", "none", "null", "failed"}) {
    if (word == nothing) return NAN;
  }
  if (word.starts_with('#')) return NAN;  // A spreadsheet's error.
  VOLERY_RETURN_IF_ERROR(CheckUtf8(cell, line));
  return LineError(
      line, absl::StrCat(name, " is ", QuoteCell(cell), ", ", kNoNumber));
}

absl::StatusOr<double> CellParser::ParseValue(int line, int variable,
                                              std::string_view cell) {
  const v1::Variable::KindCase kind = format::VariableKind(problem_, variable);
  if (kind == v1::Variable::kBinary) return ParseBinary(cell);
  if (kind == v1::Variable::kCategorical) {
    return ParseChoice(problem_.variables(variable).categorical(), cell);
  }
  const std::optional<double> number = ParseNumber(cell);
  if (cell.empty()) {
    return absl::OutOfRangeError("but every point needs all its values");
  }
  if (!number) {
    // A word may have been a choice once; anything else is a garbled number.
    return std::ranges::all_of(cell, absl::ascii_isalpha)
               ? absl::OutOfRangeError(kNoNumber)
               : absl::InvalidArgumentError(kNoNumber);
  }
  if (!std::isfinite(*number)) {
    return absl::InvalidArgumentError("but must be finite");
  }
  if (kind == v1::Variable::kInteger && *number != std::trunc(*number)) {
    return absl::OutOfRangeError(
        "but must be a whole number, with no thousands separator");
  }
  NoteMarks(line, TrimBlanks(cell));
  return *number;
}

void CellParser::NoteMarks(int line, std::string_view cell) {
  const size_t at = cell.find_first_of(".,");
  if (at == std::string_view::npos) return;
  MarkUse& use = cell[at] == '.' ? point_ : comma_;
  if (use.line == 0) use = {.line = line, .cell = std::string(cell)};
  use.decimal = use.decimal || !CouldGroup(cell, at);
}

absl::Status CellParser::CheckDecimalMarks(char separator) const {
  if (point_.line != 0 && comma_.line != 0) {
    return LineError(
        comma_.line,
        absl::StrCat(QuoteCell(comma_.cell), " has a comma, but ",
                     QuoteCell(point_.cell), " on line ", point_.line,
                     " has a point; use one decimal mark, and no thousands "
                     "separator"));
  }
  // Semicolons go with decimal commas, and other separators with points.
  const MarkUse& unusual = separator == ';' ? point_ : comma_;
  if (unusual.line == 0 || unusual.decimal) return absl::OkStatus();
  return LineError(
      unusual.line,
      absl::StrCat(QuoteCell(unusual.cell), " is ambiguous; write ",
                   unusual.cell, "0 for a fraction, or ",
                   absl::StrReplaceAll(unusual.cell, {{".", ""}, {",", ""}}),
                   " for a whole number"));
}

}  // namespace volery::cli
