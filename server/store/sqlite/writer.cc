#include "server/store/sqlite/writer.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <system_error>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/store/backends.h"

namespace volery::server::sqlite {
namespace {

// Leaves the disk most of the second that a power cut may cost.
constexpr std::chrono::milliseconds kPeriod(250);
constexpr std::chrono::milliseconds kStall(250);

// The length of log, in 4 KiB pages, that starts a checkpoint.
constexpr int kCheckpointFrames = 8192;
// If the log runs this much further, the disk is the limit and commits wait.
constexpr int kBacklogFrames = 3 * kCheckpointFrames;
// A log that a long reader has made larger than this is cut back.
constexpr int64_t kLogLimitBytes = 150'000'000;
// A checkpoint chases the writers until it is this close, or out of rounds.
constexpr int kCloseFrames = 64;
constexpr int kChaseRounds = 6;

// Appends reuse few pages, so a cache that fits the processor's is the fastest.
constexpr char kSettings[] = R"sql(
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA secure_delete = OFF;
PRAGMA cache_size = 100;
PRAGMA cache_spill = OFF;
PRAGMA temp_store = MEMORY;
SELECT count(*) FROM sqlite_schema;
)sql";

absl::Status LimitLog(Connection& db, int64_t bytes) {
  return db.Script(absl::StrCat("PRAGMA journal_size_limit = ", bytes));
}

absl::StatusOr<std::unique_ptr<Connection>> Connect(const StoreFile& file) {
  VOLERY_ASSIGN_OR_RETURN(auto db, file.Connect());
  absl::Status status = db->Script(kSettings);
  // A copy made by VACUUM INTO has no log yet, and turning that on takes a
  // journal. Without room for one, it changes a few bytes of one page in place.
  if (absl::IsResourceExhausted(status) && !file.HasLog()) {
    status = db->Script(absl::StrCat("PRAGMA journal_mode = OFF;", kSettings));
  }
  VOLERY_RETURN_IF_ERROR(status);
  VOLERY_RETURN_IF_ERROR(LimitLog(*db, kLogLimitBytes));
  return db;
}

absl::StatusOr<int64_t> CountPages(Connection& db) {
  VOLERY_ASSIGN_OR_RETURN(const auto pages, db.Number("PRAGMA page_count"));
  return pages.value_or(0);
}

absl::Status Sync(int descriptor) {
  if (fdatasync(descriptor) == 0) return absl::OkStatus();
  return absl::UnavailableError("the store cannot be synced to disk: " +
                                std::generic_category().message(errno));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Writer>> Writer::Open(const StoreFile& file) {
  VOLERY_ASSIGN_OR_RETURN(auto db, Connect(file));
  VOLERY_ASSIGN_OR_RETURN(auto checkpoint_db, Connect(file));
  Descriptor log(open((file.path + "-wal").c_str(), O_RDWR | O_CLOEXEC));
  if (log.get() < 0) {
    return absl::FailedPreconditionError(
        "its write-ahead log cannot be opened; is it on a local disk?");
  }
  SetAside(log.get(), kLogReserveBytes);
  auto writer = std::make_unique<Writer>(
      file, std::move(db), std::move(checkpoint_db), std::move(log));
  absl::Status upgraded = writer->Write(
      [](Connection&) { return absl::OkStatus(); }, Purpose::kRemove);
  if (!upgraded.ok() && !absl::IsResourceExhausted(upgraded)) return upgraded;
  return writer;
}

Writer::Writer(const StoreFile& file, std::unique_ptr<Connection> db,
               std::unique_ptr<Connection> checkpoint_db, Descriptor log)
    : file_(file),
      log_(std::move(log)),
      db_(std::move(db)),
      reserve_(file),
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

absl::Status Writer::Write(Body body, Purpose purpose) {
  if (writes_ == 0) last_progress_ = Clock::now();
  ++writes_;
  const absl::Cleanup done = [this] { --writes_; };
  if (frames_ >= checkpoint_at_ + kBacklogFrames) checkpointer_.Await();
  const auto turn = TakeTurn();
  absl::Status status = Transact(body, purpose);
  if (absl::IsResourceExhausted(status)) {
    RestartLog();
    status = Transact(body, purpose);
  }
  if (absl::IsResourceExhausted(status) || absl::IsUnavailable(status)) {
    SetHealth(status);
  } else {
    last_progress_ = Clock::now();
  }
  return status;
}

absl::Status Writer::WriteInBulk(Body body, Purpose purpose) {
  if (frames_ >= checkpoint_at_) checkpointer_.Await();
  return Write(body, purpose);
}

// Commits no page that the database would have no room for.
absl::Status Writer::Transact(Body body, Purpose purpose) {
  int64_t pages = 0;
  VOLERY_RETURN_IF_ERROR(db_->Writing([&] {
    if (!upgraded_) VOLERY_RETURN_IF_ERROR(Upgrade(*db_));
    VOLERY_RETURN_IF_ERROR(body(*db_));
    VOLERY_ASSIGN_OR_RETURN(pages, CountPages(*db_));
    const bool fits =
        reserve_.Cover(pages) || pages <= pages_ || purpose == Purpose::kRemove;
    return fits ? absl::OkStatus() : DiskFull();
  }));
  pages_ = pages;
  upgraded_ = true;
  return absl::OkStatus();
}

// Writes some `bytes` and changes nothing. No real chunk has the id 0.
absl::Status Writer::Touch(int64_t bytes, Purpose purpose) {
  VOLERY_RETURN_IF_ERROR(Transact(
      [&](Connection& db) {
        return db.Run("REPLACE INTO chunks VALUES (0, 0, 0, randomblob(?1))",
                      {bytes});
      },
      purpose));
  return Transact(
      [](Connection& db) { return db.Run("DELETE FROM chunks WHERE id = 0"); },
      Purpose::kRemove);
}

// Empties the log, and gives all of it but its reserve back to the disk.
void Writer::RestartLog() {
  if (!CopyLog(SQLITE_CHECKPOINT_RESTART).ok()) return;
  LimitLog(*db_, kLogReserveBytes).IgnoreError();
  Touch(1, Purpose::kRemove).IgnoreError();
  LimitLog(*db_, kLogLimitBytes).IgnoreError();
}

bool Writer::Stalled() const {
  return writes_ > 0 && Clock::now() - last_progress_.load() > kStall;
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
  health.Update(Touch(256 << 10, Purpose::kAdd));
  SetHealth(std::move(health));
}

// Returns how far into the log the database is up to date.
absl::StatusOr<int> Writer::CopyLog(int mode) {
  const std::lock_guard lock(checkpoint_mutex_);
  int copied = 0;
  const absl::Status status = checkpoint_db_->Check(sqlite3_wal_checkpoint_v2(
      checkpoint_db_->handle(), "main", mode, nullptr, &copied));
  reserve_.NoteCheckpoint();
  VOLERY_RETURN_IF_ERROR(status);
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
    if (copied.ok() && *copied >= frames_) {
      Touch(1, Purpose::kRemove).IgnoreError();
    }
  }
  if (frames_ >= checkpoint_at_) {
    checkpoint_at_ = frames_ + kCheckpointFrames / 8;
  }
}

}  // namespace volery::server::sqlite
