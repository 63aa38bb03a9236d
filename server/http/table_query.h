// Filters and sorts evaluations for the dashboard's table.

#ifndef VOLERY_SERVER_HTTP_TABLE_QUERY_H_
#define VOLERY_SERVER_HTTP_TABLE_QUERY_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/analysis/row.h"
#include "server/http/history_cache.h"
#include "server/http/message.h"

namespace volery::server::dashboard {

std::string_view StateName(analysis::Row::State state);

// Is offered any number of rows, and holds only those up to its page.
class TableQuery {
 public:
  static constexpr int kPageSize = 25;

  // Reads these parameters, all optional:
  //   sort    A column: id, state, worker, duration, x0, x1, ... (variables),
  //           v0, v1, ... (values), or "a" and an attribute's name.
  //   order   "descending" reverses it. Rows that lack a cell are always last.
  //   state   That of a row, or "known" or "front".
  //   text    An id, or part of a choice, worker, failure or attribute.
  //   ranges  COLUMN:LOW:HIGH, any number of them with commas between.
  //   page    Counts from 0.
  // The snapshot must outlive the query.
  static absl::StatusOr<TableQuery> Parse(const HttpRequest& request,
                                          const Snapshot& snapshot);

  void Offer(const analysis::Row& row);

  int64_t matched() const { return matched_; }
  // The page asked for, or the last if there are fewer.
  int64_t page() const;
  std::vector<analysis::Row> TakePage();

 private:
  struct Column {
    enum Kind { kId, kState, kWorker, kDuration, kX, kValue, kAttribute };

    Kind kind = kId;
    size_t index = 0;
    std::string name;
  };

  // Numbers sort before text.
  struct Cell {
    double number = NAN;
    std::string_view text;
  };

  struct Range {
    Column column;
    double low = 0;
    double high = 0;
  };

  explicit TableQuery(const Snapshot& snapshot) : snapshot_(&snapshot) {}

  absl::StatusOr<Column> ParseColumn(const std::string& key) const;
  absl::StatusOr<Range> ParseRange(const std::string& text) const;
  static Cell CellOf(const analysis::Row& row, const Column& column);
  bool HasState(const analysis::Row& row) const;
  bool HasText(const analysis::Row& row) const;
  bool Precedes(const analysis::Row& a, const analysis::Row& b) const;

  const Snapshot* snapshot_;
  Column sort_;
  bool descending_ = false;
  std::string state_;
  std::string text_;  // In lower case.
  std::vector<Range> ranges_;
  int64_t page_ = 0;
  int64_t matched_ = 0;
  std::vector<analysis::Row> heap_;  // The last in order is on top.
};

}  // namespace volery::server::dashboard

#endif  // VOLERY_SERVER_HTTP_TABLE_QUERY_H_
