#include "server/store/sqlite/writer.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <system_error>
#include <utility>

#include "common/status_macros.h"
#include "server/store/sqlite/batching_vfs.h"

namespace volery::server::sqlite {
namespace {

// Leaves the disk most of the second that a power cut may cost.
constexpr std::chrono::milliseconds kPeriod(250);

// The length of log, in 4 KiB pages, that starts a checkpoint.
constexpr int kCheckpointFrames = 8192;
// If the log runs this much further, the disk is the limit and commits wait.
constexpr int kBacklogFrames = 3 * kCheckpointFrames;
// A checkpoint chases the writers until it is this close, or out of rounds.
constexpr int kCloseFrames = 64;
constexpr int kChaseRounds = 6;

// Appends reuse few pages, so a cache that fits the processor's is the fastest.
constexpr char kSettings[] = R"sql(
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA journal_size_limit = 150000000;
PRAGMA secure_delete = OFF;
PRAGMA cache_size = 100;
PRAGMA cache_spill = OFF;
PRAGMA temp_store = MEMORY;
SELECT count(*) FROM sqlite_schema;
)sql";

// Writes some `bytes` and changes nothing. No real chunk has the id 0.
absl::Status Touch(Connection& db, int64_t bytes) {
  VOLERY_RETURN_IF_ERROR(db.Writing([&] {
    return db.Run("REPLACE INTO chunks VALUES (0, 0, 0, randomblob(?1))",
                  {bytes});
  }));
  return db.Writing([&] { return db.Run("DELETE FROM chunks WHERE id = 0"); });
}

absl::Status Sync(int descriptor) {
  if (fdatasync(descriptor) == 0) return absl::OkStatus();
  return absl::UnavailableError("the store cannot be synced to disk: " +
                                std::generic_category().message(errno));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Writer>> Writer::Open(const StoreFile& file) {
  VOLERY_ASSIGN_OR_RETURN(auto db, Connection::Open(file.path, BatchingVfs()));
  VOLERY_RETURN_IF_ERROR(db->Script(kSettings));
  VOLERY_ASSIGN_OR_RETURN(auto checkpoint_db, Connection::Open(file.path));
  VOLERY_RETURN_IF_ERROR(checkpoint_db->Script(kSettings));
  Descriptor log(open((file.path + "-wal").c_str(), O_RDWR | O_CLOEXEC));
  if (log.get() < 0) {
    return absl::FailedPreconditionError(
        "its write-ahead log cannot be opened; is it on a local disk?");
  }
  return std::make_unique<Writer>(file, std::move(db), std::move(checkpoint_db),
                                  std::move(log));
}

Writer::Writer(const StoreFile& file, std::unique_ptr<Connection> db,
               std::unique_ptr<Connection> checkpoint_db, Descriptor log)
    : file_(file),
      log_(std::move(log)),
      db_(std::move(db)),
      checkpoint_db_(std::move(checkpoint_db)),
      checkpoint_at_(kCheckpointFrames),
      syncer_(kPeriod, [this](const std::stop_token&) { SyncLog(); }),
      checkpointer_(kPeriod, [this](const std::stop_token&) { Maintain(); }) {
  // Replaces SQLite's own hook, which would checkpoint inside a commit.
  sqlite3_wal_hook(db_->handle(), &Writer::OnCommit, this);
}

// Closing skips its checkpoint while another program has the file open.
Writer::~Writer() { SyncLog(); }

// A mutex alone would let a thread that writes in a loop take it back before
// a waiting one wakes. Here the waiting one holds the turnstile.
std::unique_lock<std::mutex> Writer::TakeTurn() {
  const std::lock_guard next(turnstile_);
  return std::unique_lock(mutex_);
}

absl::Status Writer::Write(Body body) {
  if (frames_ >= checkpoint_at_ + kBacklogFrames) checkpointer_.Await();
  const auto turn = TakeTurn();
  absl::Status status = db_->Writing([&] { return body(*db_); });
  if (absl::IsResourceExhausted(status) || absl::IsUnavailable(status)) {
    SetHealth(status);
  }
  return status;
}

absl::Status Writer::WriteInBulk(Body body) {
  if (frames_ >= checkpoint_at_) checkpointer_.Await();
  return Write(body);
}

absl::Status Writer::Health() {
  const std::lock_guard lock(health_mutex_);
  return health_;
}

void Writer::SetHealth(absl::Status health) {
  const std::lock_guard lock(health_mutex_);
  health_ = std::move(health);
}

int Writer::OnCommit(void* self, sqlite3* /*db*/, const char* /*name*/,
                     int frames) {
  Writer& writer = *static_cast<Writer*>(self);
  writer.unsynced_ = true;
  const int before = writer.frames_.exchange(frames);
  if (frames < before) writer.checkpoint_at_ = kCheckpointFrames;
  const int due = writer.checkpoint_at_;
  if (before < due && frames >= due) writer.checkpointer_.Wake();
  return SQLITE_OK;
}

void Writer::SyncLog() {
  if (!unsynced_.exchange(false)) return;
  if (absl::Status status = Sync(log_.get()); !status.ok()) {
    unsynced_ = true;
    SetHealth(std::move(status));
  }
}

void Writer::Maintain() {
  const bool ailing = !Health().ok();
  // On a full disk, an emptied log is room for more commits.
  if (ailing || frames_ >= checkpoint_at_) Checkpoint();
  if (!ailing) return;
  absl::Status health = Sync(log_.get());
  const auto turn = TakeTurn();
  health.Update(Touch(*db_, 256 << 10));
  SetHealth(std::move(health));
}

// Returns how far into the log the database is up to date.
absl::StatusOr<int> Writer::CopyLog() {
  int copied = 0;
  VOLERY_RETURN_IF_ERROR(checkpoint_db_->Check(
      sqlite3_wal_checkpoint_v2(checkpoint_db_->handle(), "main",
                                SQLITE_CHECKPOINT_PASSIVE, nullptr, &copied)));
  return copied;
}

// The log starts over only when all of it has been copied, which never happens
// by itself under steady writes. So this copies and syncs nearly all of it
// beside the writers, and stops them just for the rest. An error needs no
// report: the log keeps everything, and a commit fails if it cannot grow.
void Writer::Checkpoint() {
  absl::StatusOr<int> copied = -1;
  bool held_back = false;  // By an error, or by a reader of an old state.
  for (int round = 0; round < kChaseRounds; ++round) {
    const int before = *copied;
    copied = CopyLog();
    held_back = !copied.ok() || !Sync(file_.descriptor.get()).ok();
    if (held_back || frames_ - *copied <= kCloseFrames) break;
    held_back = *copied == before;
    if (held_back || *copied < before) break;
  }
  if (!held_back && frames_ >= *copied) {
    const auto turn = TakeTurn();
    copied = CopyLog();
    // The write that restarts the log syncs its header: spare a commit that.
    if (copied.ok() && *copied >= frames_) Touch(*db_, 1).IgnoreError();
  }
  if (frames_ >= checkpoint_at_) {
    checkpoint_at_ = frames_ + kCheckpointFrames / 8;
  }
}

}  // namespace volery::server::sqlite
