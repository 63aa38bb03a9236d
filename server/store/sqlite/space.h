// Disk space that a store sets aside, so that a full disk cannot keep it from
// deleting. The space lies past the end of a file, where SQLite does not see
// it. On a file system that cannot set space aside, nothing here has an effect.

#ifndef VOLERY_SERVER_STORE_SQLITE_SPACE_H_
#define VOLERY_SERVER_STORE_SQLITE_SPACE_H_

#include <atomic>
#include <cstdint>

#include "server/store/sqlite/store_file.h"

namespace volery::server::sqlite {

// Enough write-ahead log for any one step of deleting.
inline constexpr int64_t kLogReserveBytes = 512 << 10;

// Takes the room for the file to grow to `size`, or else what room there is,
// and then returns false.
bool SetAside(int descriptor, int64_t size);

// Room in the database for the pages that are still in the log. With it a
// checkpoint always succeeds, after which the log can be used again.
class PageReserve {
 public:
  explicit PageReserve(const StoreFile& file) : file_(file) {}

  // Returns whether the database can grow to `pages` and a few more, which
  // deleting may need. For one thread at a time.
  bool Cover(int64_t pages);

  // A checkpoint cuts the file to size, and the reserve off it. Thread-safe.
  void NoteCheckpoint() { cut_ = true; }

 private:
  const StoreFile& file_;
  int64_t covered_bytes_ = 0;
  std::atomic<bool> cut_ = false;
};

// A closed store has no log, so it keeps the room for one. Making this object
// frees that room, and its end takes it again. It must outlive all connections.
class PartingReserve {
 public:
  explicit PartingReserve(const StoreFile& file);
  ~PartingReserve();

 private:
  const StoreFile& file_;
};

}  // namespace volery::server::sqlite

#endif  // VOLERY_SERVER_STORE_SQLITE_SPACE_H_
