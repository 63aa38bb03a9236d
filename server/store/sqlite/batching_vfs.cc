// The log's layout is described at https://www.sqlite.org/fileformat.html.

#include "server/store/sqlite/batching_vfs.h"

#include <sqlite3.h>

#include <array>
#include <cstddef>
#include <cstring>
#include <new>

namespace volery::server::sqlite {
namespace {

constexpr int kFrameHeaderBytes = 24;

// Only the last frame of a transaction gives the size of the database.
bool EndsTransaction(const void* frame_header) {
  return std::memcmp(static_cast<const char*>(frame_header) + 4, "\0\0\0\0",
                     4) != 0;
}

// The state of one open log, kept behind the default VFS's own.
struct Batch {
  const sqlite3_io_methods* real;
  sqlite3_io_methods methods;
  sqlite3_int64 offset;
  int size;
  bool last_frame;
  // The default VFS takes less than 128 KiB at a time.
  std::array<char, 120 << 10> bytes;
};

sqlite3_vfs& RealVfs() {
  static sqlite3_vfs* const vfs = sqlite3_vfs_find(nullptr);
  return *vfs;
}

int BatchOffset() {
  constexpr int kAlignment = alignof(Batch);
  return (RealVfs().szOsFile + kAlignment - 1) / kAlignment * kAlignment;
}

Batch& BatchOf(sqlite3_file* file) {
  return *reinterpret_cast<Batch*>(reinterpret_cast<char*>(file) +
                                   BatchOffset());
}

int Flush(sqlite3_file* file) {
  Batch& batch = BatchOf(file);
  const int size = batch.size;
  batch.size = 0;
  if (size == 0) return SQLITE_OK;
  return batch.real->xWrite(file, batch.bytes.data(), size, batch.offset);
}

// A batch starts only at a frame that others must follow, and ends with the
// last frame's page. So the write that completes a commit is never put off,
// and it reports the errors of those that were.
int Write(sqlite3_file* file, const void* data, int size,
          sqlite3_int64 offset) {
  Batch& batch = BatchOf(file);
  if (offset != batch.offset + batch.size ||
      batch.size + size > std::ssize(batch.bytes)) {
    if (const int result = Flush(file); result != SQLITE_OK) return result;
  }
  const bool is_header = size == kFrameHeaderBytes;
  if (is_header) batch.last_frame = EndsTransaction(data);
  if (batch.size == 0) {
    if (!is_header || batch.last_frame) {
      return batch.real->xWrite(file, data, size, offset);
    }
    batch.offset = offset;
  }
  std::memcpy(batch.bytes.data() + batch.size, data, size);
  batch.size += size;
  return batch.last_frame && !is_header ? Flush(file) : SQLITE_OK;
}

template <auto kMethod, typename... Arguments>
int FlushAnd(sqlite3_file* file, Arguments... arguments) {
  if (const int result = Flush(file); result != SQLITE_OK) return result;
  return (BatchOf(file).real->*kMethod)(file, arguments...);
}

int Open(sqlite3_vfs* /*vfs*/, const char* name, sqlite3_file* file, int flags,
         int* out_flags) {
  const int result = RealVfs().xOpen(&RealVfs(), name, file, flags, out_flags);
  if (result != SQLITE_OK || (flags & SQLITE_OPEN_WAL) == 0) return result;
  Batch& batch = *new (&BatchOf(file)) Batch{file->pMethods, *file->pMethods};
  batch.methods.xWrite = Write;
  batch.methods.xRead = FlushAnd<&sqlite3_io_methods::xRead>;
  batch.methods.xSync = FlushAnd<&sqlite3_io_methods::xSync>;
  batch.methods.xTruncate = FlushAnd<&sqlite3_io_methods::xTruncate>;
  batch.methods.xFileSize = FlushAnd<&sqlite3_io_methods::xFileSize>;
  file->pMethods = &batch.methods;
  return SQLITE_OK;
}

}  // namespace

const char* BatchingVfs() {
  static const char* const name = [] {
    static sqlite3_vfs vfs = RealVfs();
    vfs.zName = "volery-batching";
    vfs.szOsFile = BatchOffset() + static_cast<int>(sizeof(Batch));
    vfs.xOpen = Open;
    sqlite3_vfs_register(&vfs, /*makeDflt=*/0);
    return vfs.zName;
  }();
  return name;
}

}  // namespace volery::server::sqlite
