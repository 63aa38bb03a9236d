// Splits CSV into rows of cells, one row at a time.

#ifndef VOLERY_CLIENT_CLI_FILES_CSV_READER_H_
#define VOLERY_CLIENT_CLI_FILES_CSV_READER_H_

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace volery::cli {

struct CsvRow {
  int line = 0;  // Where it starts, from 1.
  // Trimmed, unless quoted. Empty cells at the end are dropped.
  std::vector<std::string> cells;

  // Empty past the end.
  std::string_view cell(size_t column) const {
    return column < cells.size() ? cells[column] : std::string_view();
  }
};

// Removes spaces, tabs, no-break spaces and zero-width marks from both ends.
std::string_view TrimBlanks(std::string_view text);

// An INVALID_ARGUMENT that starts with the line's number.
absl::Status LineError(int line, const std::string& message);

// Follows RFC 4180, with any separator; ' ' stands for any run of blanks. A
// copy goes on from the same place.
class CsvReader {
 public:
  // `text` must outlive the reader.
  CsvReader(std::string_view text, char separator)
      : rest_(text), separator_(separator) {}

  // The next row that is not empty. At the end, one with no cells.
  absl::StatusOr<CsvRow> Next();

  char separator() const { return separator_; }

 private:
  absl::StatusOr<std::string> ReadCell();
  absl::StatusOr<std::string> ReadQuoted();
  std::string_view ReadToSeparator();

  std::string_view rest_;
  char separator_;
  int line_ = 1;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_FILES_CSV_READER_H_
