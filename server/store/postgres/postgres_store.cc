// A store in PostgreSQL, which several servers can share.
//
// Every write is one statement that locks the session's row and checks the
// fence there. A takeover raises the fence under the same lock, so a write
// comes wholly before it or not at all. Large records are first written chunk
// by chunk as garbage, which the statement that commits the change adopts. A
// session has no id while it is being created and once it is deleted.
//
// A failover may lose the latest writes, claims among them. So each claim puts
// a random stamp in the row, and each write checks the stamp and advances it.

#include <atomic>
#include <chrono>
#include <functional>
#include <random>
#include <utility>

#include "common/status_macros.h"
#include "server/store/backends.h"
#include "server/store/chore.h"
#include "server/store/postgres/collector.h"
#include "server/store/postgres/lease.h"
#include "server/store/postgres/pool.h"
#include "server/store/postgres/reads.h"
#include "server/store/rows.h"

namespace volery::server::postgres {
namespace {

constexpr size_t kChunkBytes = size_t{1} << 20;
// Records up to this size are never worth a statement of their own.
constexpr size_t kSmallBytes = 4096;

constexpr char kBeginSession[] = R"sql(
INSERT INTO volery_sessions (owner, stamp) SELECT $1, $3
WHERE NOT EXISTS (SELECT FROM volery_sessions WHERE id = $2)
RETURNING serial)sql";

// Removing the owner's row excludes a renewal at the same moment.
constexpr char kEvictOwner[] = R"sql(
DELETE FROM volery_servers
WHERE server = (SELECT owner FROM volery_sessions WHERE id = $1)
  AND server <> $2 AND expires < clock_timestamp())sql";

// Returns the serial, and the new fence or else how to reach the owner. It
// takes the session only from the owner that it has seen to be gone.
constexpr char kAcquire[] = R"sql(
WITH seen AS (
  SELECT serial, fence, server, address, secret, machine, tls
  FROM volery_sessions LEFT JOIN volery_servers ON server = owner
  WHERE id = $1
), taken AS (
  UPDATE volery_sessions s SET owner = $2, fence = s.fence + 1, stamp = $3
  FROM seen
  WHERE s.serial = seen.serial AND s.fence = seen.fence
    AND (seen.server IS NULL OR seen.server = $2)
  RETURNING s.fence
)
SELECT serial, (SELECT fence FROM taken),
  CASE WHEN server <> $2 THEN address END, secret, machine, tls
FROM seen)sql";

constexpr char kRelease[] = R"sql(
UPDATE volery_sessions SET owner = NULL, fence = fence + 1
WHERE serial = $1 AND fence = $2)sql";

constexpr char kAbandonBlobs[] = R"sql(
UPDATE volery_garbage SET fence = NULL
WHERE serial = $1 AND fence = $2 AND blob = ANY ($3))sql";

// The statements for PostgresStore::Write.
constexpr char kDelete[] = R"sql(
UPDATE volery_sessions SET id = NULL, owner = NULL, fence = fence + 1
WHERE serial = $1 AND fence = $2 AND stamp = $3 RETURNING 1)sql";

constexpr char kBeginBlob[] = R"sql(
WITH held AS (
  UPDATE volery_sessions SET stamp = stamp + 1
  WHERE serial = $1 AND fence = $2 AND stamp = $3 RETURNING serial, fence
)
INSERT INTO volery_garbage (serial, fence) SELECT * FROM held RETURNING blob)sql";

constexpr char kPutChunk[] = R"sql(
WITH held AS (
  UPDATE volery_sessions SET stamp = stamp + 1
  WHERE serial = $1 AND fence = $2 AND stamp = $3 RETURNING 1
)
INSERT INTO volery_chunks SELECT $4, $5, $6 FROM held RETURNING 1)sql";

// $4 holds the session's id if this commit gives it one.
constexpr char kCommit[] = R"sql(
WITH held AS (
  UPDATE volery_sessions SET id = coalesce($4[1], id), stamp = stamp + 1
  WHERE serial = $1 AND fence = $2 AND stamp = $3 RETURNING serial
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

// Leaves room to count up.
std::shared_ptr<std::atomic<int64_t>> NewStamp() {
  thread_local std::random_device device;
  return std::make_shared<std::atomic<int64_t>>(
      std::uniform_int_distribution<int64_t>(0, int64_t{1} << 62)(device));
}

class PostgresStore final : public SqlStore {
 public:
  PostgresStore(const StoreOptions& options, std::unique_ptr<Lease> lease)
      : lease_(std::move(lease)),
        pool_(options.location),
        reader_(std::bind_front(&Pool::Run, &pool_)),
        // Both try again in their next round if they fail.
        watchdog_(absl::ToChronoNanoseconds(options.ownership_lease / 4),
                  [this, term = options.ownership_lease](const auto&) {
                    EndStuckConnections(pool_, term).IgnoreError();
                  }),
        collector_(std::chrono::seconds(1), [this](const auto& stop) {
          CollectGarbage(pool_, stop).IgnoreError();
        }) {}

  absl::StatusOr<Claim> CreateFilled(std::string_view id,
                                     std::string_view definition, Fill fill,
                                     Change last) override {
    const int64_t server = lease_->server();
    Claim claim{.id = std::string(id), .fence = 1, .stamp = NewStamp()};
    VOLERY_ASSIGN_OR_RETURN(
        const auto serial,
        pool_.Number(kBeginSession, {server, id, claim.stamp->load()}));
    if (!serial) return SessionExists(id);
    claim.serial = *serial;
    absl::Status status = fill(claim);
    if (status.ok()) status = Apply(claim, last, definition);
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
      Claim claim{.id = std::string(id), .stamp = NewStamp()};
      absl::Status taken;
      VOLERY_RETURN_IF_ERROR(pool_.Run(
          kAcquire, {id, server, claim.stamp->load()}, [&](const Row& row) {
            claim.serial = row.Number(0);
            claim.fence = row.Number(1);
            if (row.IsNull(2)) return;
            taken = OwnedBy(row.Bytes(2),
                            {std::string(row.Bytes(3)),
                             std::string(row.Bytes(4)), row.Number(5) != 0});
          }));
      if (claim.serial == 0) return NoSuchSession(id);
      VOLERY_RETURN_IF_ERROR(taken);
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
    VOLERY_RETURN_IF_ERROR(Write(claim, kDelete).status());
    lease_->Remove(claim);
    return absl::OkStatus();
  }

  absl::StatusOr<StoredSession> Get(std::string_view id) override {
    return reader_.Get(id);
  }

  absl::StatusOr<std::vector<StoredSession>> List(int64_t before,
                                                  int limit) override {
    return reader_.List(before, limit);
  }

  absl::StatusOr<std::vector<Record>> Read(int64_t serial, Log log,
                                           int64_t from, int limit) override {
    return reader_.Read(serial, log, from, limit);
  }

  absl::Status Health() override { return lease_->Health(); }

  bool shared() const override { return true; }

 private:
  // Runs a statement that takes the serial, fence and stamp and then `rest`,
  // and returns a number only if the three match. A write whose outcome is
  // unknown has the same stamp as the next, so at most one of them lands.
  template <typename... Rest>
  absl::StatusOr<int64_t> Write(const Claim& claim, const char* sql,
                                const Rest&... rest) {
    VOLERY_ASSIGN_OR_RETURN(const auto number,
                            pool_.Number(sql, {claim.serial, claim.fence,
                                               claim.stamp->load(), rest...}));
    if (!number) {
      lease_->Remove(claim);
      return absl::AbortedError(std::string(ClaimLost(claim).message()) +
                                ", or a failover has lost its latest commits");
    }
    ++*claim.stamp;
    return *number;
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
      pool_.Run(kAbandonBlobs, {claim.serial, claim.fence, blobs})
          .IgnoreError();
      return staged;
    }
    std::vector<std::string_view> new_id;
    if (definition) new_id.emplace_back(claim.id);
    return Write(claim, kCommit, new_id, static_cast<int64_t>(Log::kJournal),
                 change.trim_journal_before, logs, keys, sizes, checksums,
                 blobs, data)
        .status();
  }

  absl::Status StageLargeRows(const Claim& claim, std::vector<NewRow>& rows) {
    for (NewRow* row : RowsToStage(rows, kSmallBytes, kChunkBytes)) {
      VOLERY_ASSIGN_OR_RETURN(row->blob, Write(claim, kBeginBlob));
      for (int64_t part = 0; part * kChunkBytes < row->data.size(); ++part) {
        const std::string_view chunk =
            row->data.substr(part * kChunkBytes, kChunkBytes);
        VOLERY_RETURN_IF_ERROR(
            Write(claim, kPutChunk, row->blob, part, chunk).status());
      }
    }
    return absl::OkStatus();
  }

  const std::unique_ptr<Lease> lease_;
  Pool pool_;
  Reader reader_;
  Chore watchdog_;
  Chore collector_;
};

}  // namespace
}  // namespace volery::server::postgres

namespace volery::server {

absl::StatusOr<std::unique_ptr<SqlStore>> OpenPostgresStore(
    const StoreOptions& options) {
  if (options.ownership_lease <= absl::ZeroDuration()) {
    return absl::InvalidArgumentError("the ownership lease must be positive");
  }
  VOLERY_RETURN_IF_ERROR(postgres::RefuseTransactionPooling(options.location));
  auto lease = std::make_unique<postgres::Lease>(options);
  VOLERY_RETURN_IF_ERROR(lease->Start());
  return std::make_unique<postgres::PostgresStore>(options, std::move(lease));
}

}  // namespace volery::server
