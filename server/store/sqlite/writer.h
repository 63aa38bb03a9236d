#ifndef VOLERY_SERVER_STORE_SQLITE_WRITER_H_
#define VOLERY_SERVER_STORE_SQLITE_WRITER_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/store/chore.h"
#include "server/store/sqlite/connection.h"
#include "server/store/sqlite/store_file.h"

namespace volery::server::sqlite {

// Shares the one writing connection between threads. A transaction only
// appends to the write-ahead log; background threads sync the log and copy it
// into the database.
class Writer {
 public:
  using Body = absl::FunctionRef<absl::Status(Connection&)>;

  // `file` must outlive the writer.
  static absl::StatusOr<std::unique_ptr<Writer>> Open(const StoreFile& file);

  Writer(const StoreFile& file, std::unique_ptr<Connection> db,
         std::unique_ptr<Connection> checkpoint_db, Descriptor log);
  ~Writer();

  // Runs `body` as a transaction, while no other runs. Keep it short.
  absl::Status Write(Body body);

  // The same for one step of a long job, which is held to the disk's pace so
  // that it builds no backlog for others to wait behind.
  absl::Status WriteInBulk(Body body);

  absl::Status Health();

 private:
  std::unique_lock<std::mutex> TakeTurn();
  static int OnCommit(void* self, sqlite3* db, const char* name, int frames);
  void SyncLog();
  void Maintain();
  void Checkpoint();
  absl::StatusOr<int> CopyLog();
  void SetHealth(absl::Status health);

  const StoreFile& file_;
  const Descriptor log_;

  std::mutex turnstile_;
  std::mutex mutex_;  // Guards db_.
  const std::unique_ptr<Connection> db_;
  const std::unique_ptr<Connection> checkpoint_db_;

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
