// The cells and column names of the CSV that Volery writes.

#ifndef VOLERY_PROTO_FORMAT_CSV_H_
#define VOLERY_PROTO_FORMAT_CSV_H_

#include <string>
#include <string_view>
#include <vector>

#include "volery/v1/problem.pb.h"

namespace volery::format {

// Puts an apostrophe before text that a spreadsheet would run as a formula, and
// before text that starts with an apostrophe, so that it can be undone.
std::string DisarmFormula(std::string_view text);

// Disarmed, and quoted as in RFC 4180 where needed.
std::string CsvText(std::string_view text);

// A variable's value as a cell. Numbers stay numbers.
std::string CsvValue(const v1::Problem& problem, int index, double value);

// The column name of each variable: its own name, with "x." before it if
// another column of an export could have that name.
std::vector<std::string> VariableColumns(const v1::Problem& problem);

// The names of an export's columns, but for `id`, `iteration`, `fval`, those of
// the constraints, and `failure`. A name that an earlier column has gets a
// prefix: "fval.", "evaluation." or "attribute.".
struct Columns {
  std::vector<std::string> variables;
  // These two are empty for a single objective.
  std::vector<std::string> objectives;
  std::string front;
  std::string known;
  std::string stopped;
  std::string worker;
  std::string start_time;
  std::string duration;
  std::string reports;
  std::vector<std::string> attributes;
};

Columns ExportColumns(const v1::Problem& problem,
                      const std::vector<std::string>& attribute_names = {});

}  // namespace volery::format

#endif  // VOLERY_PROTO_FORMAT_CSV_H_
