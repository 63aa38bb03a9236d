// A store in one SQLite file, for one server.
//
// Every transaction is short. Large records are first written chunk by chunk
// as garbage, which the transaction that commits the change then adopts; what
// is replaced, trimmed or deleted is removed in the background. A session has
// no id while it is being created and once it is deleted.

#include <algorithm>
#include <atomic>
#include <chrono>
#include <limits>
#include <mutex>
#include <set>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "common/status_macros.h"
#include "server/store/backends.h"
#include "server/store/chore.h"
#include "server/store/claim_table.h"
#include "server/store/rows.h"
#include "server/store/sqlite/connection.h"
#include "server/store/sqlite/store_file.h"
#include "server/store/sqlite/tables.h"
#include "server/store/sqlite/writer.h"

namespace volery::server::sqlite {
namespace {

constexpr size_t kIdleReaders = 4;
// What one transaction of the collector frees, and the least that a step
// counts for.
constexpr int64_t kCollectBytes = 512 << 10;
constexpr int64_t kCollectStepBytes = 8 << 10;

absl::StatusOr<std::optional<int64_t>> FindSerial(Connection& db,
                                                  std::string_view id) {
  return db.Number("SELECT serial FROM sessions WHERE id = CAST(?1 AS TEXT)",
                   {id});
}

// Leaves damage in the session's status, and returns other errors.
absl::Status ReadHeader(Connection& db, StoredSession& session) {
  auto rows = ReadRows(db, session.serial, kHeaderLog, 0, 2,
                       std::numeric_limits<size_t>::max());
  if (rows.ok()) {
    SetHeader(session, *std::move(rows));
  } else if (absl::IsDataLoss(rows.status())) {
    session.status = rows.status();
  } else {
    return rows.status();
  }
  return absl::OkStatus();
}

class SqliteStore final : public Store {
 public:
  SqliteStore(std::unique_ptr<StoreFile> file, std::unique_ptr<Writer> writer,
              int64_t next_chunk)
      : file_(std::move(file)),
        writer_(std::move(writer)),
        next_chunk_(next_chunk),
        collector_(std::chrono::milliseconds(250),
                   [this](const std::stop_token& stop) { Collect(stop); }) {}

  absl::StatusOr<Claim> Create(std::string_view id, std::string_view definition,
                               Change first) override {
    Claim claim{std::string(id)};
    absl::Status status = writer_->Write([&](Connection& db) {
      VOLERY_RETURN_IF_ERROR(CheckIdIsFree(db, id));
      VOLERY_RETURN_IF_ERROR(db.Run("INSERT INTO sessions DEFAULT VALUES"));
      claim.serial = sqlite3_last_insert_rowid(db.handle());
      claim.fence = ++last_fence_;
      claims_.Add(claim);
      return absl::OkStatus();
    });
    if (status.ok()) status = Apply(claim, first, definition);
    if (status.ok()) return claim;
    claims_.Remove(claim);
    has_garbage_ = true;
    return status;
  }

  absl::StatusOr<Claim> Acquire(std::string_view id) override {
    const std::lock_guard lock(deletion_mutex_);
    Claim claim{std::string(id), 0, ++last_fence_};
    VOLERY_RETURN_IF_ERROR(WithReader([&](Connection& db) {
      VOLERY_ASSIGN_OR_RETURN(const auto serial, FindSerial(db, id));
      if (!serial) return NoSuchSession(id);
      claim.serial = *serial;
      return absl::OkStatus();
    }));
    claims_.Add(claim);
    return claim;
  }

  bool Holds(const Claim& claim) override { return claims_.Contains(claim); }

  void Release(const Claim& claim) override { claims_.Remove(claim); }

  absl::Status Commit(const Claim& claim, Change change) override {
    return Apply(claim, change, std::nullopt);
  }

  absl::Status Delete(const Claim& claim) override {
    const std::lock_guard lock(deletion_mutex_);
    VOLERY_RETURN_IF_ERROR(writer_->Write([&](Connection& db) {
      if (!Holds(claim)) return ClaimLost(claim);
      return db.Run("UPDATE sessions SET id = NULL WHERE serial = ?1",
                    {claim.serial});
    }));
    claims_.Remove(claim);
    has_garbage_ = true;
    return absl::OkStatus();
  }

  absl::StatusOr<StoredSession> Get(std::string_view id) override {
    StoredSession session{.id = std::string(id)};
    VOLERY_RETURN_IF_ERROR(WithReader([&](Connection& db) {
      VOLERY_ASSIGN_OR_RETURN(const auto serial, FindSerial(db, id));
      if (!serial) return NoSuchSession(id);
      session.serial = *serial;
      return ReadHeader(db, session);
    }));
    VOLERY_RETURN_IF_ERROR(session.status);
    return session;
  }

  absl::StatusOr<std::vector<StoredSession>> List(int64_t before,
                                                  int limit) override {
    std::vector<StoredSession> sessions;
    VOLERY_RETURN_IF_ERROR(WithReader([&](Connection& db) {
      VOLERY_RETURN_IF_ERROR(db.Query(
          R"sql(SELECT id, serial FROM sessions
                WHERE serial < ?1 AND +id IS NOT NULL
                ORDER BY serial DESC LIMIT max(?2, 0))sql",
          {before, int64_t{limit}}, [&](const Row& row) {
            sessions.push_back({std::string(row.Bytes(0)), row.Number(1)});
            return true;
          }));
      for (StoredSession& session : sessions) {
        VOLERY_RETURN_IF_ERROR(ReadHeader(db, session));
      }
      return absl::OkStatus();
    }));
    return sessions;
  }

  absl::StatusOr<std::vector<Record>> Read(int64_t serial, Log log,
                                           int64_t from, int limit) override {
    std::vector<StoredRow> rows;
    VOLERY_RETURN_IF_ERROR(WithReader([&](Connection& db) {
      VOLERY_ASSIGN_OR_RETURN(
          const auto exists,
          db.Number("SELECT id IS NOT NULL FROM sessions WHERE serial = ?1",
                    {serial}));
      if (exists != 1) return absl::OkStatus();
      VOLERY_ASSIGN_OR_RETURN(
          rows, ReadRows(db, serial, static_cast<int64_t>(log), from, limit,
                         kReadBytes));
      return absl::OkStatus();
    }));
    return ToRecords(serial, log, std::move(rows));
  }

  absl::Status Health() override { return writer_->Health(); }

  bool shared() const override { return false; }

 private:
  static absl::Status CheckIdIsFree(Connection& db, std::string_view id) {
    VOLERY_ASSIGN_OR_RETURN(const auto serial, FindSerial(db, id));
    return serial ? SessionExists(id) : absl::OkStatus();
  }

  // Runs `body` on a snapshot, which neither waits for writers nor stops them.
  absl::Status WithReader(Writer::Body body) {
    std::unique_lock lock(readers_mutex_);
    std::unique_ptr<Connection> db;
    if (!readers_.empty()) {
      db = std::move(readers_.back());
      readers_.pop_back();
    }
    lock.unlock();
    if (!db) {
      VOLERY_ASSIGN_OR_RETURN(db, Connection::Open(file_->path));
    }
    absl::Status status = db->Reading([&] { return body(*db); });
    lock.lock();
    if (readers_.size() < kIdleReaders) readers_.push_back(std::move(db));
    return status;
  }

  // With a definition, this also gives the session its id.
  absl::Status Apply(const Claim& claim, Change& change,
                     std::optional<std::string_view> definition) {
    std::vector<NewRow> rows = RowsOf(claim, change, definition);
    std::vector<int64_t> staged;
    const absl::Cleanup unpin = [&] { Unpin(staged); };
    for (NewRow* row : RowsToStage(rows, kInlineBytes, kChunkBytes)) {
      row->blob = staged.emplace_back(PinNewBlob(row->data.size()));
      VOLERY_RETURN_IF_ERROR(Stage(claim.serial, *row));
    }
    return writer_->Write([&](Connection& db) {
      if (!Holds(claim)) return ClaimLost(claim);
      if (definition) {
        VOLERY_RETURN_IF_ERROR(CheckIdIsFree(db, claim.id));
        VOLERY_RETURN_IF_ERROR(db.Run(
            "UPDATE sessions SET id = CAST(?2 AS TEXT) WHERE serial = ?1",
            {claim.serial, std::string_view(claim.id)}));
      }
      for (NewRow& row : rows) {
        VOLERY_RETURN_IF_ERROR(Put(db, claim.serial, row));
      }
      if (change.trim_journal_before <= 0) return absl::OkStatus();
      has_garbage_ = true;
      return RemoveRecords(db, claim.serial,
                           static_cast<int64_t>(Log::kJournal), 0,
                           change.trim_journal_before - 1);
    });
  }

  absl::Status Put(Connection& db, int64_t serial, NewRow& row) {
    if (row.blob != 0) {
      VOLERY_RETURN_IF_ERROR(
          db.Run("DELETE FROM garbage WHERE blob = ?1", {row.blob}));
    } else if (row.data.size() > kInlineBytes) {
      row.blob = next_chunk_++;
      VOLERY_RETURN_IF_ERROR(PutChunk(db, serial, row.blob, 0, row.data));
    }
    VOLERY_ASSIGN_OR_RETURN(const bool replaced, PutRecord(db, serial, row));
    if (replaced) has_garbage_ = true;
    return absl::OkStatus();
  }

  // Writes a row's blob as garbage, which is all it is if the process dies.
  absl::Status Stage(int64_t serial, const NewRow& row) {
    for (int64_t part = 0; part * kChunkBytes < row.data.size(); ++part) {
      VOLERY_RETURN_IF_ERROR(writer_->WriteInBulk([&](Connection& db) {
        if (part == 0) {
          VOLERY_RETURN_IF_ERROR(db.Run("INSERT INTO garbage VALUES (?1, ?2)",
                                        {row.blob, serial}));
        }
        return PutChunk(db, serial, row.blob, part,
                        row.data.substr(part * kChunkBytes, kChunkBytes));
      }));
    }
    return absl::OkStatus();
  }

  // Reserves the ids for a blob, and keeps the collector from it.
  int64_t PinNewBlob(size_t size) {
    const int64_t blob =
        next_chunk_.fetch_add(static_cast<int64_t>(size / kChunkBytes) + 1);
    const std::lock_guard lock(pinned_mutex_);
    pinned_.insert(blob);
    return blob;
  }

  void Unpin(const std::vector<int64_t>& blobs) {
    if (blobs.empty()) return;
    const std::lock_guard lock(pinned_mutex_);
    for (const int64_t blob : blobs) pinned_.erase(blob);
    has_garbage_ = true;
  }

  bool IsPinned(int64_t blob) {
    const std::lock_guard lock(pinned_mutex_);
    return pinned_.contains(blob);
  }

  void Collect(const std::stop_token& stop) {
    if (!has_garbage_.exchange(false)) return;
    for (const auto step :
         {&SqliteStore::CollectSessions, &SqliteStore::CollectBlobs}) {
      int64_t cursor = 0;
      int64_t skipped_to = 0;
      while (cursor != kEnd && !stop.stop_requested()) {
        const absl::Status status = writer_->WriteInBulk(
            [&](Connection& db) { return (this->*step)(db, cursor); });
        if (status.ok()) continue;
        if (!absl::IsDataLoss(status)) {
          has_garbage_ = true;
          return;
        }
        // What is damaged stays, but must not block the rest.
        if (cursor == kEnd || cursor == skipped_to) break;
        skipped_to = ++cursor;
      }
    }
  }

  // Each of these does a bounded piece of the work from `cursor` on, and moves
  // the cursor to what it is at, or to kEnd.
  static constexpr int64_t kEnd = std::numeric_limits<int64_t>::max();

  absl::Status CollectSessions(Connection& db, int64_t& cursor) {
    VOLERY_ASSIGN_OR_RETURN(const auto serial, db.Number(R"sql(
        SELECT serial FROM sessions WHERE id IS NULL AND serial >= ?1
        ORDER BY serial)sql",
                                                         {cursor}));
    cursor = serial.value_or(kEnd);
    if (!serial) return absl::OkStatus();
    if (!claims_.IsClaimed(cursor)) return ShrinkSession(db, cursor);
    ++cursor;
    return absl::OkStatus();
  }

  absl::Status CollectBlobs(Connection& db, int64_t& cursor) {
    for (int64_t freed = 0; freed < kCollectBytes;) {
      VOLERY_ASSIGN_OR_RETURN(
          const auto blob,
          db.Number("SELECT blob FROM garbage WHERE blob >= ?1", {cursor}));
      cursor = blob.value_or(kEnd);
      if (!blob) break;
      if (IsPinned(cursor)) {
        ++cursor;
        continue;
      }
      VOLERY_ASSIGN_OR_RETURN(const int64_t size, ShrinkBlob(db, cursor));
      freed += std::max(size, kCollectStepBytes);
    }
    return absl::OkStatus();
  }

  const std::unique_ptr<StoreFile> file_;
  const std::unique_ptr<Writer> writer_;

  std::mutex readers_mutex_;
  std::vector<std::unique_ptr<Connection>> readers_;

  std::mutex deletion_mutex_;  // Keeps a session from being claimed as it goes.
  ClaimTable claims_;
  std::atomic<int64_t> last_fence_ = 0;

  std::atomic<int64_t> next_chunk_;
  std::mutex pinned_mutex_;
  std::set<int64_t> pinned_;
  std::atomic<bool> has_garbage_ = true;
  Chore collector_;
};

}  // namespace
}  // namespace volery::server::sqlite

namespace volery::server {

absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(
    const std::string& path) {
  VOLERY_ASSIGN_OR_RETURN(auto opened, sqlite::OpenStoreFile(path));
  auto file = std::make_unique<sqlite::StoreFile>(std::move(opened));
  VOLERY_ASSIGN_OR_RETURN(auto writer, sqlite::Writer::Open(*file));
  int64_t next_chunk = 0;
  VOLERY_RETURN_IF_ERROR(writer->Write([&](sqlite::Connection& db) {
    VOLERY_ASSIGN_OR_RETURN(next_chunk, sqlite::NextChunkId(db));
    return absl::OkStatus();
  }));
  return std::make_unique<sqlite::SqliteStore>(std::move(file),
                                               std::move(writer), next_chunk);
}

}  // namespace volery::server
