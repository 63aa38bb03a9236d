#ifndef VOLERY_SERVER_STORE_SQLITE_STORE_FILE_H_
#define VOLERY_SERVER_STORE_SQLITE_STORE_FILE_H_

#include <memory>
#include <string>
#include <utility>

#include "absl/status/statusor.h"

namespace volery::server::sqlite {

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

// A store in the current format that no other server can open. It must outlive
// every connection: closing any descriptor of a file drops SQLite's locks.
struct StoreFile {
  std::string path;  // Absolute, with links resolved.
  Descriptor descriptor;
};

// Creates, or checks and upgrades, the store at `path`. A file that is refused
// is not written to.
absl::StatusOr<StoreFile> OpenStoreFile(const std::string& path);

}  // namespace volery::server::sqlite

#endif  // VOLERY_SERVER_STORE_SQLITE_STORE_FILE_H_
