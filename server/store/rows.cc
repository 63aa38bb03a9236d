#include "server/store/rows.h"

#include <xxhash.h>

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/store/backends.h"

namespace volery::server {
namespace {

// Covers a record's place as well as its bytes, so that one that has strayed
// is damaged too. `id` is empty outside the header log.
int64_t Checksum(int64_t serial, std::string_view id, int64_t log, int64_t key,
                 std::string_view data) {
  uint64_t hash = 0;
  for (const int64_t number : {serial, log, key}) {
    hash = XXH3_64bits_withSeed(id.data(), id.size(), hash ^ number);
  }
  return static_cast<int64_t>(hash ^ XXH3_64bits(data.data(), data.size()));
}

bool IsIntact(int64_t serial, std::string_view id, int64_t log,
              const StoredRow& row) {
  return row.size == std::ssize(row.data) &&
         row.checksum == Checksum(serial, id, log, row.key, row.data);
}

}  // namespace

std::vector<NewRow> RowsOf(const Claim& claim, Change& change,
                           std::optional<std::string_view> definition) {
  DropDeadPuts(change);
  std::vector<NewRow> rows;
  rows.reserve(change.puts.size() + 2);
  const auto add = [&](std::string_view id, int64_t log, int64_t key,
                       std::string_view data) {
    rows.push_back(
        {log, key, Checksum(claim.serial, id, log, key, data), data});
  };
  if (definition) add(claim.id, kHeaderLog, kDefinitionKey, *definition);
  if (change.summary) add(claim.id, kHeaderLog, kSummaryKey, *change.summary);
  for (const Change::Put& put : change.puts) {
    add("", static_cast<int64_t>(put.log), put.key, put.data);
  }
  return rows;
}

std::vector<NewRow*> RowsToStage(std::vector<NewRow>& rows, size_t small,
                                 size_t room) {
  std::vector<NewRow*> large;
  for (NewRow& row : rows) {
    if (row.data.size() <= small) continue;
    if (row.data.size() <= room) {
      room -= row.data.size();
    } else {
      large.push_back(&row);
    }
  }
  return large;
}

StoredRow::StoredRow(int64_t key, int64_t size, int64_t checksum)
    : key(key), size(size), checksum(checksum) {
  // The size may be damaged.
  data.reserve(std::clamp<int64_t>(size, 0, int64_t{1} << 30));
}

absl::StatusOr<std::vector<Record>> ToRecords(int64_t serial, Log log,
                                              std::vector<StoredRow> rows) {
  const auto log_number = static_cast<int64_t>(log);
  std::vector<Record> records;
  records.reserve(rows.size());
  for (StoredRow& row : rows) {
    if (!IsIntact(serial, "", log_number, row)) {
      return absl::DataLossError(
          absl::StrCat("the stored session is damaged: record ", row.key,
                       " of log ", log_number, " fails its checksum"));
    }
    records.push_back({row.key, std::move(row.data)});
  }
  return records;
}

void SetHeader(StoredSession& session, std::vector<StoredRow> rows) {
  const auto intact = [&](int64_t key) {
    return rows[key].key == key &&
           IsIntact(session.serial, session.id, kHeaderLog, rows[key]);
  };
  if (rows.size() != 2 || !intact(kDefinitionKey) || !intact(kSummaryKey)) {
    session.status = absl::DataLossError(
        "the stored session is damaged: its definition or summary fails its "
        "checksum");
    return;
  }
  session.definition = std::move(rows[kDefinitionKey].data);
  session.summary = std::move(rows[kSummaryKey].data);
}

}  // namespace volery::server
