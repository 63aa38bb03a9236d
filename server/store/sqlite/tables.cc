#include "server/store/sqlite/tables.h"

#include <algorithm>
#include <limits>
#include <optional>
#include <utility>

#include "common/status_macros.h"

namespace volery::server::sqlite {
namespace {

absl::Status ReadBlob(Connection& db, int64_t blob, StoredRow& stored) {
  return db.Query("SELECT blob, data FROM chunks WHERE id >= ?1", {blob},
                  [&](const Row& chunk) {
                    if (chunk.Number(0) != blob) return false;
                    stored.data.append(chunk.Bytes(1));
                    return std::ssize(stored.data) < stored.size;
                  });
}

}  // namespace

absl::StatusOr<int64_t> NextChunkId(Connection& db) {
  VOLERY_ASSIGN_OR_RETURN(const auto last, db.Number(R"sql(
      SELECT max(ifnull((SELECT max(id) FROM chunks), 0),
                 ifnull((SELECT max(blob) FROM garbage), 0)))sql"));
  return last.value_or(0) + 1;
}

absl::Status PutChunk(Connection& db, int64_t serial, int64_t blob,
                      int64_t part, std::string_view data) {
  return db.Run("INSERT INTO chunks VALUES (?1, ?2, ?3, ?4)",
                {blob + part, serial, blob, data});
}

absl::StatusOr<bool> PutRecord(Connection& db, int64_t serial,
                               const NewRow& row) {
  const auto insert = [&] {
    return db.Run(
        "INSERT OR IGNORE INTO records VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)",
        {serial, row.log, row.key, std::ssize(row.data), row.checksum, row.blob,
         row.blob == 0 ? row.data : std::string_view()});
  };
  VOLERY_RETURN_IF_ERROR(insert());
  if (db.changes() == 1) return false;
  VOLERY_RETURN_IF_ERROR(RemoveRecords(db, serial, row.log, row.key, row.key));
  VOLERY_RETURN_IF_ERROR(insert());
  return true;
}

absl::Status RemoveRecords(Connection& db, int64_t serial, int64_t log,
                           int64_t first, int64_t last) {
  VOLERY_RETURN_IF_ERROR(db.Run(R"sql(
      INSERT OR IGNORE INTO garbage SELECT blob, serial FROM records
      WHERE serial = ?1 AND log = ?2 AND key BETWEEN ?3 AND ?4 AND blob > 0)sql",
                                {serial, log, first, last}));
  return db.Run(R"sql(
      DELETE FROM records
      WHERE serial = ?1 AND log = ?2 AND key BETWEEN ?3 AND ?4)sql",
                {serial, log, first, last});
}

absl::StatusOr<std::vector<StoredRow>> ReadRows(Connection& db, int64_t serial,
                                                int64_t log, int64_t from,
                                                int limit, size_t max_bytes) {
  std::vector<StoredRow> rows;
  if (limit <= 0) return rows;
  size_t total = 0;
  absl::Status blobs;
  VOLERY_RETURN_IF_ERROR(db.Query(
      R"sql(SELECT key, size, checksum, blob, data FROM records
            WHERE serial = ?1 AND log = ?2 AND key >= ?3 ORDER BY key)sql",
      {serial, log, from}, [&](const Row& row) {
        StoredRow& stored =
            rows.emplace_back(row.Number(0), row.Number(1), row.Number(2));
        stored.data.append(row.Bytes(4));
        if (row.Number(3) != 0) blobs = ReadBlob(db, row.Number(3), stored);
        total += stored.data.size();
        return blobs.ok() && std::ssize(rows) < limit && total <= max_bytes &&
               std::ssize(stored.data) == stored.size;
      }));
  VOLERY_RETURN_IF_ERROR(blobs);
  return rows;
}

absl::Status ShrinkSession(Connection& db, int64_t serial) {
  std::optional<std::pair<int64_t, int64_t>> end;  // A log and a key.
  VOLERY_RETURN_IF_ERROR(
      db.Query("SELECT log, key FROM records WHERE serial = ?1 LIMIT 256",
               {serial}, [&](const Row& row) {
                 if (end && end->first != row.Number(0)) return false;
                 end = {row.Number(0), row.Number(1)};
                 return true;
               }));
  if (end) {
    VOLERY_RETURN_IF_ERROR(RemoveRecords(db, serial, end->first,
                                         std::numeric_limits<int64_t>::min(),
                                         end->second));
    if (db.changes() > 0) return absl::OkStatus();
  }
  return db.Run("DELETE FROM sessions WHERE serial = ?1", {serial});
}

absl::StatusOr<int64_t> ShrinkBlob(Connection& db, int64_t blob) {
  int64_t id = 0;
  int64_t size = 0;
  // Comparing serials keeps a damaged record from taking another session's
  // chunks with it.
  VOLERY_RETURN_IF_ERROR(db.Query(
      R"sql(SELECT id, length(data), blob = ?1 AND
                   serial = (SELECT serial FROM garbage WHERE blob = ?1)
            FROM chunks WHERE id >= ?1)sql",
      {blob}, [&](const Row& chunk) {
        id = chunk.Number(0);
        if (chunk.Number(2) != 0) size = std::max<int64_t>(chunk.Number(1), 1);
        return false;
      }));
  VOLERY_RETURN_IF_ERROR(
      size > 0 ? db.Run("DELETE FROM chunks WHERE id = ?1", {id})
               : db.Run("DELETE FROM garbage WHERE blob = ?1", {blob}));
  return size;
}

}  // namespace volery::server::sqlite
