#ifndef VOLERY_SERVER_STORE_SQLITE_BATCHING_VFS_H_
#define VOLERY_SERVER_STORE_SQLITE_BATCHING_VFS_H_

namespace volery::server::sqlite {

// The name of a SQLite VFS that appends a transaction to the write-ahead log
// in one system call, where SQLite makes two for each page. The bytes are the
// same, and are written before the commit returns or shows.
//
// The connection must have `cache_spill` off, so that a transaction that is
// rolled back has left nothing waiting to be written.
const char* BatchingVfs();

}  // namespace volery::server::sqlite

#endif  // VOLERY_SERVER_STORE_SQLITE_BATCHING_VFS_H_
