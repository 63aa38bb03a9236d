// Reads the cells of a table of points as values of a problem's variables.

#ifndef VOLERY_CLIENT_CLI_FILES_SWARM_CELLS_H_
#define VOLERY_CLIENT_CLI_FILES_SWARM_CELLS_H_

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cli/files/csv_reader.h"
#include "volery/v1/problem.pb.h"

namespace volery::cli {

// A number with a decimal point or a decimal comma. Inf and NaN are numbers.
std::optional<double> ParseNumber(std::string_view cell);

// A cell for a message: quoted, on one line, and cut if it is long.
std::string QuoteCell(std::string_view cell);

// Fills in the variables of `x` that have a fault instead of a value, if they
// are inactive. Otherwise returns the first such fault.
absl::Status ExcuseInactive(const v1::Problem& problem,
                            const std::map<int, absl::Status>& faults,
                            std::vector<double>& x);

// Remembers the decimal marks that it meets, because only a whole file can
// tell whether 1,234 is about one or about a thousand.
class CellParser {
 public:
  // `problem` must outlive the parser.
  explicit CellParser(const v1::Problem& problem);

  // OUT_OF_RANGE if the cell is well formed, but no value of this variable.
  absl::StatusOr<double> Parse(int line, int variable, std::string_view cell);

  // The point in `columns` of `row`. The cell of an inactive variable may be
  // empty or absent.
  absl::StatusOr<std::vector<double>> ParsePoint(
      const CsvRow& row, const std::vector<int>& columns);

  // A value of an objective or a constraint. One that is missing is NaN.
  absl::StatusOr<double> ParseResult(int line, const std::string& name,
                                     std::string_view cell);

  // Fails if the numbers so far could mean something else in a file with this
  // separator.
  absl::Status CheckDecimalMarks(char separator) const;

 private:
  // The first number with some mark.
  struct MarkUse {
    int line = 0;  // 0 if there is none.
    std::string cell;
    bool decimal = false;  // Somewhere, the mark cannot be grouping thousands.
  };

  absl::StatusOr<double> ParseValue(int line, int variable,
                                    std::string_view cell);
  void NoteMarks(int line, std::string_view cell);

  const v1::Problem& problem_;
  std::vector<std::string> names_;
  MarkUse point_;
  MarkUse comma_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_FILES_SWARM_CELLS_H_
