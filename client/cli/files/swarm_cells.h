// Reads the cells of an initial swarm as values of a problem's variables.

#ifndef VOLERY_CLIENT_CLI_FILES_SWARM_CELLS_H_
#define VOLERY_CLIENT_CLI_FILES_SWARM_CELLS_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "volery/v1/problem.pb.h"

namespace volery::cli {

// A number with a decimal point or a decimal comma. Inf and NaN are numbers.
std::optional<double> ParseNumber(std::string_view cell);

// A cell for a message: quoted, on one line, and cut if it is long.
std::string QuoteCell(std::string_view cell);

// Remembers the decimal marks that it meets, because only a whole file can
// tell whether 1,234 is about one or about a thousand.
class CellParser {
 public:
  // `problem` must outlive the parser.
  explicit CellParser(const v1::Problem& problem);

  absl::StatusOr<double> Parse(int line, int variable, std::string_view cell);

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
