// How the SQL stores turn changes into checksummed rows, and back.

#ifndef VOLERY_SERVER_STORE_ROWS_H_
#define VOLERY_SERVER_STORE_ROWS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "server/store/store.h"

namespace volery::server {

// Holds a session's definition and summary, under these keys. All are stored.
inline constexpr int64_t kHeaderLog = 0;
inline constexpr int64_t kDefinitionKey = 0;
inline constexpr int64_t kSummaryKey = 1;

// A record on its way in.
struct NewRow {
  int64_t log = 0;
  int64_t key = 0;
  int64_t checksum = 0;
  std::string_view data;
  // Names the chunks that hold `data`; 0 while the row holds it itself.
  int64_t blob = 0;
};

// The rows that `change` writes. They point into the arguments.
std::vector<NewRow> RowsOf(const Claim& claim, Change& change,
                           std::optional<std::string_view> definition);

// The rows to write ahead of the transaction that commits them all, so that it
// carries at most `room` bytes besides rows of up to `small` bytes.
std::vector<NewRow*> RowsToStage(std::vector<NewRow>& rows, size_t small,
                                 size_t room);

// A record on its way out, not yet to be trusted.
struct StoredRow {
  StoredRow(int64_t key, int64_t size, int64_t checksum);

  int64_t key;
  int64_t size;
  int64_t checksum;
  std::string data;
};

// The records in `rows`, or DataLoss.
absl::StatusOr<std::vector<Record>> ToRecords(int64_t serial, Log log,
                                              std::vector<StoredRow> rows);

// Fills in `session` from its header log, or sets its status to DataLoss.
void SetHeader(StoredSession& session, std::vector<StoredRow> rows);

}  // namespace volery::server

#endif  // VOLERY_SERVER_STORE_ROWS_H_
