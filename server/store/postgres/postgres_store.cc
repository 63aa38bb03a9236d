// A store in PostgreSQL, which several servers can share.
//
// Every write is one statement that locks the session's row and checks the
// fence there. A takeover raises the fence under the same lock, so a write
// comes wholly before it or not at all. Large records are first written chunk
// by chunk as garbage, which the statement that commits the change adopts. A
// session has no id while it is being created and once it is deleted.

#include <atomic>
#include <chrono>
#include <utility>

#include "common/status_macros.h"
#include "server/store/backends.h"
#include "server/store/chore.h"
#include "server/store/postgres/collector.h"
#include "server/store/postgres/lease.h"
#include "server/store/postgres/pool.h"
#include "server/store/rows.h"

namespace volery::server::postgres {
namespace {

constexpr size_t kChunkBytes = size_t{1} << 20;
// Records up to this size are never worth a statement of their own.
constexpr size_t kSmallBytes = 4096;

// Removing the owner's row excludes a renewal at the same moment.
constexpr char kEvictOwner[] = R"sql(
DELETE FROM volery_servers
WHERE server = (SELECT owner FROM volery_sessions WHERE id = $1)
  AND server <> $2 AND expires < clock_timestamp())sql";

// Returns the serial, and the new fence or else the owner's address. It takes
// the session only from the owner that it has seen to be gone.
constexpr char kAcquire[] = R"sql(
WITH seen AS (
  SELECT serial, fence, server, address
  FROM volery_sessions LEFT JOIN volery_servers ON server = owner
  WHERE id = $1
), taken AS (
  UPDATE volery_sessions s SET owner = $2, fence = s.fence + 1, attempt = 0
  FROM seen
  WHERE s.serial = seen.serial AND s.fence = seen.fence
    AND (seen.server IS NULL OR seen.server = $2)
  RETURNING s.fence
)
SELECT serial, (SELECT fence FROM taken), CASE WHEN server <> $2 THEN address END
FROM seen)sql";

constexpr char kRelease[] = R"sql(
UPDATE volery_sessions SET owner = NULL, fence = fence + 1
WHERE serial = $1 AND fence = $2)sql";

constexpr char kDelete[] = R"sql(
UPDATE volery_sessions SET id = NULL, owner = NULL, fence = fence + 1
WHERE serial = $1 AND fence = $2 RETURNING 1)sql";

constexpr char kPutChunk[] = R"sql(
INSERT INTO volery_chunks
SELECT $3, $4, $5 FROM volery_sessions WHERE serial = $1 AND fence = $2 FOR SHARE
RETURNING 1)sql";

constexpr char kCommit[] = R"sql(
WITH held AS (
  UPDATE volery_sessions SET id = $3, attempt = $4
  WHERE serial = $1 AND fence = $2 AND attempt <= $4 RETURNING serial
), trimmed AS (
  DELETE FROM volery_records
  WHERE serial = (SELECT serial FROM held) AND log = $5 AND key < $6
), adopted AS (
  DELETE FROM volery_garbage WHERE blob = ANY ($11) AND EXISTS (SELECT FROM held)
), put AS (
  INSERT INTO volery_records
  SELECT * FROM held, unnest($7, $8, $9, $10, $11, $12)
  ON CONFLICT (serial, log, key) DO UPDATE SET size = excluded.size,
    checksum = excluded.checksum, blob = excluded.blob, data = excluded.data
)
SELECT 1 FROM held)sql";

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

class PostgresStore final : public Store {
 public:
  PostgresStore(const StoreOptions& options, std::unique_ptr<Lease> lease)
      : lease_(std::move(lease)),
        pool_(options.location),
        // Both try again in their next round if they fail.
        watchdog_(absl::ToChronoNanoseconds(options.ownership_lease / 4),
                  [this, term = options.ownership_lease](const auto&) {
                    EndStuckConnections(pool_, term).IgnoreError();
                  }),
        collector_(std::chrono::seconds(1), [this](const auto& stop) {
          CollectGarbage(pool_, stop).IgnoreError();
        }) {}

  absl::StatusOr<Claim> Create(std::string_view id, std::string_view definition,
                               Change first) override {
    const int64_t server = lease_->server();
    VOLERY_ASSIGN_OR_RETURN(const auto serial, pool_.Number(R"sql(
        INSERT INTO volery_sessions (owner) SELECT $1
        WHERE NOT EXISTS (SELECT FROM volery_sessions WHERE id = $2)
        RETURNING serial)sql",
                                                            {server, id}));
    if (!serial) return SessionExists(id);
    Claim claim{std::string(id), *serial, 1};
    const absl::Status status = Apply(claim, first, definition);
    if (status.ok()) {
      VOLERY_RETURN_IF_ERROR(lease_->Add(server, claim));
      return claim;
    }
    Release(claim);  // Without an id, that leaves it to the collector.
    if (absl::IsAlreadyExists(status)) return SessionExists(id);
    return absl::IsAborted(status) ? absl::UnavailableError(status.message())
                                   : status;
  }

  absl::StatusOr<Claim> Acquire(std::string_view id) override {
    const int64_t server = lease_->server();
    VOLERY_RETURN_IF_ERROR(pool_.Run(kEvictOwner, {id, server}));
    // It goes round again only if the session has just changed hands.
    while (true) {
      Claim claim{std::string(id)};
      std::optional<std::string> owner;
      VOLERY_RETURN_IF_ERROR(
          pool_.Run(kAcquire, {id, server}, [&](const Row& row) {
            claim.serial = row.Number(0);
            claim.fence = row.Number(1);
            if (!row.IsNull(2)) owner = row.Bytes(2);
          }));
      if (claim.serial == 0) return NoSuchSession(id);
      if (owner) return OwnedBy(*owner);
      if (claim.fence == 0) continue;
      VOLERY_RETURN_IF_ERROR(lease_->Add(server, claim));
      return claim;
    }
  }

  bool Holds(const Claim& claim) override { return lease_->Holds(claim); }

  void Release(const Claim& claim) override {
    lease_->Remove(claim);
    // If this fails, calls are still sent here, and claim the session again.
    pool_.Run(kRelease, {claim.serial, claim.fence}).IgnoreError();
  }

  absl::Status Commit(const Claim& claim, Change change) override {
    return Apply(claim, change, std::nullopt);
  }

  absl::Status Delete(const Claim& claim) override {
    VOLERY_RETURN_IF_ERROR(Fenced(claim, kDelete, {claim.serial, claim.fence}));
    lease_->Remove(claim);
    return absl::OkStatus();
  }

  absl::StatusOr<StoredSession> Get(std::string_view id) override {
    VOLERY_ASSIGN_OR_RETURN(auto found, Sessions(kGet, {id, kHeaderLog}));
    if (found.empty()) return NoSuchSession(id);
    VOLERY_RETURN_IF_ERROR(found.front().status);
    return std::move(found.front());
  }

  absl::StatusOr<std::vector<StoredSession>> List(int64_t before,
                                                  int limit) override {
    return Sessions(kList, {before, limit, kHeaderLog});
  }

  absl::StatusOr<std::vector<Record>> Read(int64_t serial, Log log,
                                           int64_t from, int limit) override {
    std::vector<StoredRow> rows;
    VOLERY_RETURN_IF_ERROR(pool_.Run(
        kRead,
        {serial, static_cast<int64_t>(log), from, limit, int64_t{kReadBytes}},
        [&](const Row& row) { AddPiece(row, rows); }));
    return ToRecords(serial, log, std::move(rows));
  }

  absl::Status Health() override { return lease_->Health(); }

  bool shared() const override { return true; }

 private:
  absl::StatusOr<std::vector<StoredSession>> Sessions(const char* sql,
                                                      Parameters parameters) {
    std::vector<StoredSession> sessions;
    std::vector<std::vector<StoredRow>> headers;
    VOLERY_RETURN_IF_ERROR(pool_.Run(sql, parameters, [&](const Row& row) {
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

  // Runs a statement that returns a row only if the claim stands.
  absl::Status Fenced(const Claim& claim, const char* sql,
                      Parameters parameters) {
    VOLERY_ASSIGN_OR_RETURN(const auto held, pool_.Number(sql, parameters));
    if (held) return absl::OkStatus();
    lease_->Remove(claim);
    return ClaimLost(claim);
  }

  absl::Status Apply(const Claim& claim, Change& change,
                     std::optional<std::string_view> definition) {
    std::vector<NewRow> rows = RowsOf(claim, change, definition);
    absl::Status staged = StageLargeRows(claim, rows);
    std::vector<int64_t> logs, keys, sizes, checksums, blobs;
    std::vector<std::string_view> data;
    for (const NewRow& row : rows) {
      logs.push_back(row.log);
      keys.push_back(row.key);
      sizes.push_back(std::ssize(row.data));
      checksums.push_back(row.checksum);
      blobs.push_back(row.blob);
      data.push_back(row.blob == 0 ? row.data : std::string_view());
    }
    if (!staged.ok()) {
      // If this fails too, they are collected when the claim ends.
      pool_
          .Run("UPDATE volery_garbage SET fence = NULL WHERE blob = ANY ($1)",
               {blobs})
          .IgnoreError();
      return staged;
    }
    absl::Status status =
        Fenced(claim, kCommit,
               {claim.serial, claim.fence, claim.id, attempt_.load(),
                static_cast<int64_t>(Log::kJournal), change.trim_journal_before,
                logs, keys, sizes, checksums, blobs, data});
    if (absl::IsUnavailable(status)) ++attempt_;
    return status;
  }

  absl::Status StageLargeRows(const Claim& claim, std::vector<NewRow>& rows) {
    for (NewRow* row : RowsToStage(rows, kSmallBytes, kChunkBytes)) {
      VOLERY_RETURN_IF_ERROR(pool_.Run(
          R"sql(INSERT INTO volery_garbage (serial, fence) VALUES ($1, $2)
                RETURNING blob)sql",
          {claim.serial, claim.fence},
          [&](const Row& added) { row->blob = added.Number(0); }));
      for (int64_t part = 0; part * kChunkBytes < row->data.size(); ++part) {
        VOLERY_RETURN_IF_ERROR(
            Fenced(claim, kPutChunk,
                   {claim.serial, claim.fence, row->blob, part,
                    row->data.substr(part * kChunkBytes, kChunkBytes)}));
      }
    }
    return absl::OkStatus();
  }

  const std::unique_ptr<Lease> lease_;
  Pool pool_;
  // Rises with each commit whose outcome is unknown. Such a one may still be
  // on its way, and must not land on top of those that follow it.
  std::atomic<int64_t> attempt_ = 0;
  Chore watchdog_;
  Chore collector_;
};

}  // namespace
}  // namespace volery::server::postgres

namespace volery::server {

absl::StatusOr<std::unique_ptr<Store>> OpenPostgresStore(
    const StoreOptions& options) {
  if (options.ownership_lease <= absl::ZeroDuration()) {
    return absl::InvalidArgumentError("the ownership lease must be positive");
  }
  auto lease = std::make_unique<postgres::Lease>(options);
  VOLERY_RETURN_IF_ERROR(lease->Start());
  return std::make_unique<postgres::PostgresStore>(options, std::move(lease));
}

}  // namespace volery::server
