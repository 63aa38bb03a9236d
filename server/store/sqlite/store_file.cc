#include "server/store/sqlite/store_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <filesystem>
#include <string_view>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/store/backends.h"
#include "server/store/sqlite/connection.h"

namespace volery::server::sqlite {
namespace {

// "Voly", as a number and as it stands in the file's header.
constexpr int kApplicationId = 0x566f6c79;
constexpr std::string_view kApplicationBytes = "Voly";
constexpr size_t kApplicationOffset = 68;

// Step n turns format n into format n + 1. Released steps never change.
// docs/storage.md describes the tables.
constexpr std::array kMigrations = {
    R"sql(
CREATE TABLE sessions (
  serial INTEGER PRIMARY KEY AUTOINCREMENT,
  id TEXT UNIQUE
);
CREATE TABLE records (
  serial INTEGER NOT NULL,
  log INTEGER NOT NULL,
  key INTEGER NOT NULL,
  size INTEGER NOT NULL,
  checksum INTEGER NOT NULL,
  blob INTEGER NOT NULL,
  data BLOB NOT NULL,
  PRIMARY KEY (serial, log, key)
) WITHOUT ROWID;
CREATE TABLE chunks (
  id INTEGER PRIMARY KEY,
  serial INTEGER NOT NULL,
  blob INTEGER NOT NULL,
  data BLOB NOT NULL
);
CREATE TABLE garbage (
  blob INTEGER PRIMARY KEY,
  serial INTEGER NOT NULL
);
)sql",
    "-- The same tables, with records that release 1.0 would misread."};
constexpr int64_t kFormat = kMigrations.size();

// Walks one path of each tree, so that it takes no longer in a large store.
constexpr char kProbe[] = R"sql(
SELECT serial, id FROM sessions ORDER BY serial DESC LIMIT 1;
SELECT id FROM sessions ORDER BY id DESC LIMIT 1;
SELECT seq FROM sqlite_sequence;
SELECT serial, log, key, size, checksum, blob, data FROM records
  ORDER BY serial DESC LIMIT 1;
SELECT id, serial, blob, length(data) FROM chunks ORDER BY id DESC LIMIT 1;
SELECT blob, serial FROM garbage ORDER BY blob DESC LIMIT 1;
)sql";

absl::Status SystemError(int number) {
  return absl::FailedPreconditionError(std::generic_category().message(number));
}

// Looks at the bytes, since SQLite would repair another program's database
// in the act of opening it.
absl::Status CheckHeader(const StoreFile& file) {
  std::string header(100, '\0');
  const ssize_t size =
      pread(file.descriptor.get(), header.data(), header.size(), 0);
  if (size < 0) return SystemError(errno);
  if (size == 0) {
    std::error_code missing;
    if (std::filesystem::file_size(file.path + "-wal", missing) == 0 ||
        missing) {
      return absl::OkStatus();
    }
    return absl::DataLossError(
        "the store is damaged: the file is empty, but its -wal file is not");
  }
  if (!header.starts_with("SQLite format 3")) {
    return absl::FailedPreconditionError(
        "it is damaged, or not a Volery store: it has no SQLite header");
  }
  if (header.compare(kApplicationOffset, kApplicationBytes.size(),
                     kApplicationBytes) != 0) {
    return absl::FailedPreconditionError(
        "it is not a Volery store, but another SQLite database");
  }
  return absl::OkStatus();
}

// Returns whether the file is empty. It leaves the file and those beside it as
// they are: without locks SQLite keeps the log's index in memory, and a log
// that was there is neither applied nor removed.
absl::StatusOr<bool> Inspect(const StoreFile& file) {
  VOLERY_ASSIGN_OR_RETURN(const auto db,
                          Connection::Open(file.path, "unix-none"));
  sqlite3_db_config(db->handle(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE,
                    static_cast<int>(file.HasLog()), nullptr);
  VOLERY_RETURN_IF_ERROR(db->Run("PRAGMA locking_mode = EXCLUSIVE"));
  VOLERY_ASSIGN_OR_RETURN(const auto pages, db->Number("PRAGMA page_count"));
  if (pages == 0) return true;
  VOLERY_RETURN_IF_ERROR(ReadFormat(*db).status());
  VOLERY_RETURN_IF_ERROR(db->Script(kProbe));
  return false;
}

absl::Status Migrate(Connection& db, int64_t format) {
  if (format == kFormat) return absl::OkStatus();
  for (int64_t step = format; step < kFormat; ++step) {
    VOLERY_RETURN_IF_ERROR(db.Script(kMigrations[step]));
  }
  return db.Script(absl::StrCat("PRAGMA application_id = ", kApplicationId,
                                "; PRAGMA user_version = ", kFormat));
}

absl::Status CreateTables(const StoreFile& file) {
  VOLERY_ASSIGN_OR_RETURN(const auto db, file.Connect());
  VOLERY_RETURN_IF_ERROR(
      db->Script(absl::StrCat("PRAGMA page_size = ", kPageBytes)));
  return db->Writing([&] { return Migrate(*db, 0); });
}

absl::StatusOr<StoreFile> OpenRegularFile(const std::string& path, int flags) {
  // SQLite gives the files beside it the same permissions.
  Descriptor descriptor(
      open(path.c_str(), flags | O_CLOEXEC | O_NONBLOCK, 0600));
  if (descriptor.get() < 0) return SystemError(errno);
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) {
    return absl::FailedPreconditionError("it is not a regular file");
  }
  StoreFile file{std::filesystem::canonical(path, error),
                 std::move(descriptor)};
  if (error) return SystemError(error.value());
  return file;
}

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

bool StoreFile::HasLog() const {
  return access((path + "-wal").c_str(), F_OK) == 0;
}

absl::StatusOr<StoreFile> OpenStoreFile(const std::string& path) {
  VOLERY_ASSIGN_OR_RETURN(StoreFile file,
                          OpenRegularFile(path, O_RDWR | O_CREAT));
  // Independent of SQLite's own locks, so that backups can still read.
  if (flock(file.descriptor.get(), LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) return SystemError(errno);
    return absl::FailedPreconditionError("it is in use by another server");
  }
  VOLERY_RETURN_IF_ERROR(CheckHeader(file));
  VOLERY_ASSIGN_OR_RETURN(const bool empty, Inspect(file));
  if (empty) VOLERY_RETURN_IF_ERROR(CreateTables(file));
  return file;
}

absl::StatusOr<StoreFile> ShareStoreFile(const std::string& path) {
  VOLERY_ASSIGN_OR_RETURN(StoreFile file, OpenRegularFile(path, O_RDONLY));
  VOLERY_RETURN_IF_ERROR(CheckHeader(file));
  return file;
}

absl::Status OpenEvenIfFull(StoreFile& file,
                            absl::FunctionRef<absl::Status()> connect) {
  absl::Status status = connect();
  if (!absl::IsResourceExhausted(status)) return status;
  file.vfs = "unix-excl";
  return connect();
}

absl::StatusOr<int64_t> ReadFormat(Connection& db) {
  VOLERY_ASSIGN_OR_RETURN(const auto version, db.Number("PRAGMA user_version"));
  const int64_t format = version.value_or(0);
  if (format > kFormat) return NewerFormat(format, kFormat);
  if (format >= 1) return format;
  return absl::DataLossError("the store is damaged: it has no format version");
}

absl::Status Upgrade(Connection& db) {
  VOLERY_ASSIGN_OR_RETURN(const int64_t format, ReadFormat(db));
  return Migrate(db, format);
}

}  // namespace volery::server::sqlite
