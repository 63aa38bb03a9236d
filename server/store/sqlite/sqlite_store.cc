// A store in one SQLite file, for one server.
//
// Every transaction is short. Large records are first written chunk by chunk
// as garbage, which the transaction that commits the change then adopts; what
// is replaced, trimmed or deleted is removed in the background. A session has
// no id while it is being created and once it is deleted.

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <limits>
#include <mutex>
#include <optional>
#include <set>
#include <type_traits>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "common/status_macros.h"
#include "server/store/backends.h"
#include "server/store/chore.h"
#include "server/store/claim_table.h"
#include "server/store/rows.h"
#include "server/store/sqlite/connection.h"
#include "server/store/sqlite/reads.h"
#include "server/store/sqlite/space.h"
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

// Shares reading connections between threads.
class Readers {
 public:
  explicit Readers(const StoreFile& file) : file_(file) {}

  // Runs `body` on a snapshot, which neither waits for writers nor stops them.
  template <typename Body>
  std::invoke_result_t<Body, Connection&> Run(Body body) {
    VOLERY_ASSIGN_OR_RETURN(std::unique_ptr<Connection> db, Take());
    std::invoke_result_t<Body, Connection&> result;
    absl::Status status = db->Reading([&] {
      result = body(*db);
      return result.status();
    });
    const std::lock_guard lock(mutex_);
    if (idle_.size() < kIdleReaders) idle_.push_back(std::move(db));
    if (!status.ok()) return status;
    return result;
  }

 private:
  absl::StatusOr<std::unique_ptr<Connection>> Take() {
    if (const std::lock_guard lock(mutex_); !idle_.empty()) {
      std::unique_ptr<Connection> db = std::move(idle_.back());
      idle_.pop_back();
      return db;
    }
    return file_.Connect();
  }

  const StoreFile& file_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Connection>> idle_;
};

class SqliteStore final : public SqlStore {
 public:
  explicit SqliteStore(StoreFile file)
      : file_(std::move(file)), parting_reserve_(file_), readers_(file_) {}

  absl::Status Start() {
    VOLERY_RETURN_IF_ERROR(OpenEvenIfFull(file_, [&] {
      VOLERY_ASSIGN_OR_RETURN(writer_, Writer::Open(file_));
      return absl::OkStatus();
    }));
    VOLERY_ASSIGN_OR_RETURN(next_chunk_, readers_.Run(NextChunkId));
    collector_.emplace(std::chrono::milliseconds(250),
                       [this](const std::stop_token& stop) { Collect(stop); });
    return absl::OkStatus();
  }

  absl::StatusOr<Claim> CreateFilled(std::string_view id,
                                     std::string_view definition, Fill fill,
                                     Change last) override {
    Claim claim{std::string(id)};
    absl::Status status = writer_->Write([&](Connection& db) {
      claims_.Remove(claim);  // Of a first try.
      VOLERY_RETURN_IF_ERROR(CheckIdIsFree(db, id));
      VOLERY_RETURN_IF_ERROR(db.Run("INSERT INTO sessions DEFAULT VALUES"));
      claim.serial = sqlite3_last_insert_rowid(db.handle());
      claim.fence = ++last_fence_;
      claims_.Add(claim);
      return absl::OkStatus();
    });
    if (status.ok()) status = fill(claim);
    if (status.ok()) status = Apply(claim, last, definition);
    if (status.ok()) return claim;
    claims_.Remove(claim);
    has_garbage_ = true;
    return status;
  }

  absl::StatusOr<Claim> Acquire(std::string_view id) override {
    const std::lock_guard lock(DeletionMutex(id));
    VOLERY_ASSIGN_OR_RETURN(
        const auto serial,
        readers_.Run([&](Connection& db) { return FindSerial(db, id); }));
    if (!serial) return NoSuchSession(id);
    Claim claim{std::string(id), *serial, ++last_fence_};
    claims_.Add(claim);
    return claim;
  }

  bool Holds(const Claim& claim) override { return claims_.Contains(claim); }

  void Release(const Claim& claim) override { claims_.Remove(claim); }

  absl::Status Commit(const Claim& claim, Change change) override {
    return Apply(claim, change, std::nullopt);
  }

  absl::Status Delete(const Claim& claim) override {
    const std::lock_guard lock(DeletionMutex(claim.id));
    VOLERY_RETURN_IF_ERROR(writer_->Write(
        [&](Connection& db) {
          if (!Holds(claim)) return ClaimLost(claim);
          return db.Run("UPDATE sessions SET id = NULL WHERE serial = ?1",
                        {claim.serial});
        },
        Writer::Purpose::kRemove));
    claims_.Remove(claim);
    has_garbage_ = true;
    return absl::OkStatus();
  }

  absl::StatusOr<StoredSession> Get(std::string_view id) override {
    return readers_.Run([&](Connection& db) { return GetSession(db, id); });
  }

  absl::StatusOr<std::vector<StoredSession>> List(int64_t before,
                                                  int limit) override {
    return readers_.Run(
        [&](Connection& db) { return ListSessions(db, before, limit); });
  }

  absl::StatusOr<std::vector<Record>> Read(int64_t serial, Log log,
                                           int64_t from, int limit) override {
    return readers_.Run([&](Connection& db) {
      return ReadRecords(db, serial, log, from, limit);
    });
  }

  absl::Status Health() override { return writer_->Health(); }

  bool Stalled() override { return writer_->Stalled(); }

  bool shared() const override { return false; }

 private:
  static absl::Status CheckIdIsFree(Connection& db, std::string_view id) {
    VOLERY_ASSIGN_OR_RETURN(const auto serial, FindSerial(db, id));
    return serial ? SessionExists(id) : absl::OkStatus();
  }

  // Keeps a session from being claimed as it goes. There are many, so that a
  // deletion that is held up seldom holds up the loading of another session.
  std::mutex& DeletionMutex(std::string_view id) {
    return deletion_mutexes_[std::hash<std::string_view>()(id) %
                             deletion_mutexes_.size()];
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
      for (const NewRow& row : rows) {
        VOLERY_RETURN_IF_ERROR(Put(db, claim.serial, row));
      }
      if (change.trim_journal_before <= 0) return absl::OkStatus();
      has_garbage_ = true;
      return RemoveRecords(db, claim.serial,
                           static_cast<int64_t>(Log::kJournal), 0,
                           change.trim_journal_before - 1);
    });
  }

  absl::Status Put(Connection& db, int64_t serial, NewRow row) {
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
            [&, start = cursor](Connection& db) {
              cursor = start;
              return (this->*step)(db, cursor);
            },
            Writer::Purpose::kRemove);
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

  StoreFile file_;
  const PartingReserve parting_reserve_;
  std::unique_ptr<Writer> writer_;
  Readers readers_;

  std::array<std::mutex, 256> deletion_mutexes_;
  ClaimTable claims_;
  std::atomic<int64_t> last_fence_ = 0;

  std::atomic<int64_t> next_chunk_ = 0;
  std::mutex pinned_mutex_;
  std::set<int64_t> pinned_;
  std::atomic<bool> has_garbage_ = true;
  std::optional<Chore> collector_;
};

}  // namespace
}  // namespace volery::server::sqlite

namespace volery::server {

absl::StatusOr<std::unique_ptr<SqlStore>> OpenSqliteStore(
    const std::string& path) {
  VOLERY_ASSIGN_OR_RETURN(auto file, sqlite::OpenStoreFile(path));
  auto store = std::make_unique<sqlite::SqliteStore>(std::move(file));
  VOLERY_RETURN_IF_ERROR(store->Start());
  return store;
}

}  // namespace volery::server
