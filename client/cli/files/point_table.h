// Finds the rows and columns of points in CSV, as people and spreadsheets write
// it. docs/files.md lists the accepted forms.

#ifndef VOLERY_CLIENT_CLI_FILES_POINT_TABLE_H_
#define VOLERY_CLIENT_CLI_FILES_POINT_TABLE_H_

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cli/files/csv_reader.h"
#include "client/cli/files/swarm_cells.h"
#include "volery/v1/problem.pb.h"

namespace volery::cli {

inline constexpr size_t kMaxTableBytes = size_t{256} << 20;

// A heading without its case, and without the "#" that NumPy puts before it.
std::string LooseHeading(std::string_view heading);

// Every error is INVALID_ARGUMENT.
class PointTable {
 public:
  static constexpr int kAbsent = -1;

  // Without a header, a row has the variables and then `value_count` values.
  // `problem` must outlive the table.
  PointTable(const v1::Problem& problem, size_t value_count);

  // `text` is as DecodeText gives it, with any stray bytes, and must outlive
  // the table.
  absl::Status Open(std::string_view text);

  // The next row that is no comment. At the end, one with no cells.
  absl::StatusOr<CsvRow> Next();

  // The error for a table that has no row.
  static absl::Status NoPoints();

  // For each variable. Only a conditional one can be kAbsent.
  const std::vector<int>& columns() const { return columns_; }
  // Has no cells if the columns go by position.
  const CsvRow& header() const { return header_; }
  // Then this is the row above the points, if there is one.
  const CsvRow& title() const { return title_; }
  char separator() const { return reader_.separator(); }

 private:
  bool FindHeader(CsvReader reader);
  int FirstMissing(const std::vector<int>& columns) const;
  std::vector<int> MatchColumns(const CsvRow& row) const;
  absl::Status CheckHeader() const;
  char GuessSeparator(std::string_view text);
  size_t CountValues(const CsvRow& row);
  bool IsComment(const CsvRow& row);
  absl::Status FindByPosition(CsvReader reader);
  absl::Status CheckStrayBytes(const CsvRow& row);
  absl::Status CheckIsTitle(const CsvRow& above, const CsvRow& first) const;
  absl::Status CheckWidth(const CsvRow& row) const;
  std::string ProblemSize() const;

  const v1::Problem& problem_;
  const std::vector<std::string> names_;
  const size_t value_count_;
  const bool has_hash_choice_;
  CellParser trial_;  // For cells that may not be values at all.

  CsvReader reader_ = {"", ','};
  std::vector<int> columns_;
  CsvRow header_;
  CsvRow title_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_FILES_POINT_TABLE_H_
