// The statements on records, chunks and garbage. Each function runs inside its
// caller's transaction.
//
// A small record lies in its row. A larger one is a blob: a run of chunks with
// consecutive ids, named by the first. Blobs keep the index of records shallow,
// and all sessions append them at the same end of one tree, which is SQLite's
// cheapest insertion.

#ifndef VOLERY_SERVER_STORE_SQLITE_TABLES_H_
#define VOLERY_SERVER_STORE_SQLITE_TABLES_H_

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/rows.h"
#include "server/store/sqlite/connection.h"

namespace volery::server::sqlite {

inline constexpr size_t kInlineBytes = 256;
inline constexpr size_t kChunkBytes = size_t{128} << 10;

// The first id above every chunk and blob.
absl::StatusOr<int64_t> NextChunkId(Connection& db);

absl::Status PutChunk(Connection& db, int64_t serial, int64_t blob,
                      int64_t part, std::string_view data);

// Returns whether it replaced a record.
absl::StatusOr<bool> PutRecord(Connection& db, int64_t serial,
                               const NewRow& row);

// Removes the records from `first` to `last`. Their blobs become garbage.
absl::Status RemoveRecords(Connection& db, int64_t serial, int64_t log,
                           int64_t first, int64_t last);

// Reads as Store::Read does, but stops after passing `max_bytes`.
absl::StatusOr<std::vector<StoredRow>> ReadRows(Connection& db, int64_t serial,
                                                int64_t log, int64_t from,
                                                int limit, size_t max_bytes);

// Removes some records of a deleted session, or else the session.
absl::Status ShrinkSession(Connection& db, int64_t serial);

// Removes one chunk of a blob that is garbage and returns its size, or, if
// there is none left, forgets the blob and returns 0.
absl::StatusOr<int64_t> ShrinkBlob(Connection& db, int64_t blob);

}  // namespace volery::server::sqlite

#endif  // VOLERY_SERVER_STORE_SQLITE_TABLES_H_
