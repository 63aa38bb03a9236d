#include "server/store/postgres/reads.h"

#include <memory>
#include <string>

#include "common/status_macros.h"
#include "server/store/backends.h"
#include "server/store/postgres/schema.h"
#include "server/store/rows.h"

namespace volery::server::postgres {
namespace {

// The three queries below give a row for each chunk, which starts with the
// columns that AddPiece takes.
constexpr char kGet[] = R"sql(
SELECT key, size, checksum, coalesce(c.data, r.data), s.serial, s.id
FROM volery_sessions s
LEFT JOIN volery_records r ON r.serial = s.serial AND log = $2
LEFT JOIN volery_chunks c USING (blob)
WHERE id = $1 ORDER BY key, part)sql";

// Unlike IS NOT NULL, the test of `id` cannot draw the planner to its index.
constexpr char kList[] = R"sql(
SELECT key, size, checksum, coalesce(c.data, r.data), s.serial, s.id
FROM (SELECT serial, id FROM volery_sessions
      WHERE serial < $1 AND length(id) >= 0
      ORDER BY serial DESC LIMIT greatest($2, 0)) s
LEFT JOIN volery_records r ON r.serial = s.serial AND log = $3
LEFT JOIN volery_chunks c USING (blob)
ORDER BY s.serial DESC, key, part)sql";

constexpr char kRead[] = R"sql(
WITH RECURSIVE page AS (
  (SELECT key, size, checksum, blob, data, 1 AS count, size::numeric AS total
   FROM volery_records
   WHERE serial = $1 AND log = $2 AND key >= $3 AND $4 > 0
     AND (SELECT id IS NOT NULL FROM volery_sessions WHERE serial = $1)
   ORDER BY key LIMIT 1)
  UNION ALL
  SELECT next.*, count + 1, total + next.size FROM page, LATERAL (
    SELECT key, size, checksum, blob, data FROM volery_records
    WHERE serial = $1 AND log = $2 AND key > page.key ORDER BY key LIMIT 1) next
  WHERE count < $4 AND total <= $5
)
SELECT key, size, checksum, coalesce(c.data, page.data)
FROM page LEFT JOIN volery_chunks c USING (blob) ORDER BY key, part)sql";

void AddPiece(const Row& row, std::vector<StoredRow>& rows) {
  if (row.IsNull(0)) return;
  if (rows.empty() || rows.back().key != row.Number(0)) {
    rows.emplace_back(row.Number(0), row.Number(1), row.Number(2));
  }
  rows.back().data.append(row.Bytes(3));
}

}  // namespace

absl::StatusOr<StoredSession> Reader::Get(std::string_view id) {
  VOLERY_ASSIGN_OR_RETURN(auto found, Sessions(kGet, {id, kHeaderLog}));
  if (found.empty()) return NoSuchSession(id);
  VOLERY_RETURN_IF_ERROR(found.front().status);
  return std::move(found.front());
}

absl::StatusOr<std::vector<StoredSession>> Reader::List(int64_t before,
                                                        int limit) {
  return Sessions(kList, {before, limit, kHeaderLog});
}

absl::StatusOr<std::vector<Record>> Reader::Read(int64_t serial, Log log,
                                                 int64_t from, int limit) {
  std::vector<StoredRow> rows;
  VOLERY_RETURN_IF_ERROR(run_(
      kRead,
      {serial, static_cast<int64_t>(log), from, limit, int64_t{kReadBytes}},
      [&](const Row& row) { AddPiece(row, rows); }));
  return ToRecords(serial, log, std::move(rows));
}

absl::StatusOr<std::vector<StoredSession>> Reader::Sessions(
    const char* sql, Parameters parameters) {
  std::vector<StoredSession> sessions;
  std::vector<std::vector<StoredRow>> headers;
  VOLERY_RETURN_IF_ERROR(run_(sql, parameters, [&](const Row& row) {
    if (sessions.empty() || sessions.back().serial != row.Number(4)) {
      sessions.push_back({std::string(row.Bytes(5)), row.Number(4)});
      headers.emplace_back();
    }
    AddPiece(row, headers.back());
  }));
  for (size_t i = 0; i < sessions.size(); ++i) {
    SetHeader(sessions[i], std::move(headers[i]));
  }
  return sessions;
}

}  // namespace volery::server::postgres

namespace volery::server {

absl::StatusOr<std::unique_ptr<StoreReader>> OpenPostgresSnapshot(
    const std::string& url) {
  VOLERY_RETURN_IF_ERROR(postgres::RefuseTransactionPooling(url));
  const auto db = std::make_shared<postgres::Connection>(url);
  VOLERY_RETURN_IF_ERROR(db->BeginSnapshot());
  VOLERY_RETURN_IF_ERROR(postgres::CheckReadable(*db));
  return std::make_unique<postgres::Reader>(
      std::bind_front(&postgres::Connection::Run, db));
}

}  // namespace volery::server
