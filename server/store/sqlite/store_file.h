#ifndef VOLERY_SERVER_STORE_SQLITE_STORE_FILE_H_
#define VOLERY_SERVER_STORE_SQLITE_STORE_FILE_H_

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/store/sqlite/connection.h"

namespace volery::server::sqlite {

// Larger pages make small commits dearer and gain little for large ones.
inline constexpr int64_t kPageBytes = 4096;

// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept
      : number_(std::exchange(other.number_, -1)) {}
  ~Descriptor();

  int get() const { return number_; }

 private:
  int number_;
};

// It must outlive every connection: closing any descriptor of a file drops
// SQLite's locks.
struct StoreFile {
  std::string path;  // Absolute, with links resolved.
  Descriptor descriptor;
  const char* vfs = nullptr;

  absl::StatusOr<std::unique_ptr<Connection>> Connect() const {
    return Connection::Open(path, vfs);
  }

  // Whether there is a write-ahead log, even an empty one.
  bool HasLog() const;
};

// Creates or checks the store at `path`, and keeps other servers from it. A
// file that is refused is not written to.
absl::StatusOr<StoreFile> OpenStoreFile(const std::string& path);

// Checks the header of an existing store, which a server may be using.
absl::StatusOr<StoreFile> ShareStoreFile(const std::string& path);

// Calls `connect`. If the disk has no room for the log's index, it sets the
// file to keep that in memory, which shuts other programs out, and calls again.
absl::Status OpenEvenIfFull(StoreFile& file,
                            absl::FunctionRef<absl::Status()> connect);

// The store's format, if it is one that this release reads.
absl::StatusOr<int64_t> ReadFormat(Connection& db);

// Brings the store to the current format, inside the caller's transaction.
absl::Status Upgrade(Connection& db);

}  // namespace volery::server::sqlite

#endif  // VOLERY_SERVER_STORE_SQLITE_STORE_FILE_H_
