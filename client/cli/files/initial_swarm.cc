#include "client/cli/files/initial_swarm.h"

#include "client/cli/files/point_table.h"
#include "client/cli/files/swarm_cells.h"
#include "client/cli/files/text_file.h"
#include "common/status_macros.h"

namespace volery::cli {

absl::StatusOr<std::vector<double>> ParseInitialSwarm(
    std::string_view text, const v1::Problem& problem, int max_rows) {
  PointTable table(problem, /*value_count=*/0);
  VOLERY_RETURN_IF_ERROR(table.Open(text));
  CellParser parser(problem);
  std::vector<double> points;
  for (int count = 0;; ++count) {
    VOLERY_ASSIGN_OR_RETURN(const CsvRow row, table.Next());
    if (row.cells.empty()) break;
    const auto x = parser.ParsePoint(row, table.columns());
    if (!x.ok()) return absl::InvalidArgumentError(x.status().message());
    if (count < max_rows) points.insert(points.end(), x->begin(), x->end());
  }
  VOLERY_RETURN_IF_ERROR(parser.CheckDecimalMarks(table.separator()));
  if (points.empty()) return PointTable::NoPoints();
  return points;
}

absl::StatusOr<std::vector<double>> ReadInitialSwarm(const std::string& path,
                                                     const v1::Problem& problem,
                                                     int max_rows) {
  VOLERY_ASSIGN_OR_RETURN(
      const std::string text,
      ReadTextFile(path, kMaxTableBytes, StrayBytes::kKeep));
  absl::StatusOr<std::vector<double>> points =
      ParseInitialSwarm(text, problem, max_rows);
  VOLERY_RETURN_IF_ERROR(InFile(path, points.status()));
  return points;
}

}  // namespace volery::cli
