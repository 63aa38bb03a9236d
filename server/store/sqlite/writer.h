#ifndef VOLERY_SERVER_STORE_SQLITE_WRITER_H_
#define VOLERY_SERVER_STORE_SQLITE_WRITER_H_

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/store/chore.h"
#include "server/store/sqlite/connection.h"
#include "server/store/sqlite/space.h"
#include "server/store/sqlite/store_file.h"

namespace volery::server::sqlite {

// Shares the one writing connection between threads. A transaction only
// appends to the write-ahead log; background threads sync the log and copy it
// into the database.
class Writer {
 public:
  using Body = absl::FunctionRef<absl::Status(Connection&)>;

  // Only removing may use the last of the disk.
  enum class Purpose { kAdd, kRemove };

  // `file` must outlive the writer. The store is upgraded now or, on a full
  // disk, with its first write.
  static absl::StatusOr<std::unique_ptr<Writer>> Open(const StoreFile& file);

  Writer(const StoreFile& file, std::unique_ptr<Connection> db,
         std::unique_ptr<Connection> checkpoint_db, Descriptor log);
  ~Writer();

  // Runs `body` as a transaction, while no other runs. Keep it short. On a
  // full disk it may be rolled back and run once more.
  absl::Status Write(Body body, Purpose purpose = Purpose::kAdd);

  // The same for one step of a long job, which is held to the disk's pace so
  // that it builds no backlog for others to wait behind.
  absl::Status WriteInBulk(Body body, Purpose purpose = Purpose::kAdd);

  absl::Status Health();
  bool Stalled() const;

 private:
  using Clock = std::chrono::steady_clock;

  std::unique_lock<std::mutex> TakeTurn();
  // These three need the turn.
  absl::Status Transact(Body body, Purpose purpose);
  absl::Status Touch(int64_t bytes, Purpose purpose);
  void RestartLog();

  static int OnCommit(void* self, sqlite3* db, const char* name, int frames);
  void SyncLog();
  void Maintain();
  void Checkpoint();
  absl::StatusOr<int> CopyLog(int mode = SQLITE_CHECKPOINT_PASSIVE);
  void SetHealth(absl::Status health);

  const StoreFile& file_;
  const Descriptor log_;

  std::mutex turnstile_;
  std::mutex mutex_;  // Guards the four below.
  const std::unique_ptr<Connection> db_;
  PageReserve reserve_;
  int64_t pages_ = 0;  // In the database, as of the last commit.
  bool upgraded_ = false;

  std::mutex checkpoint_mutex_;  // Taken after mutex_.
  const std::unique_ptr<Connection> checkpoint_db_;

  std::atomic<int> writes_ = 0;  // Running or waiting.
  std::atomic<Clock::time_point> last_progress_;

  std::atomic<bool> unsynced_ = false;
  std::atomic<int> frames_ = 0;  // The pages in the log.
  std::atomic<int> checkpoint_at_;

  std::mutex health_mutex_;
  absl::Status health_;

  Chore syncer_;
  Chore checkpointer_;
};

}  // namespace volery::server::sqlite

#endif  // VOLERY_SERVER_STORE_SQLITE_WRITER_H_
