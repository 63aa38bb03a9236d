// StoreReader's methods, each inside its caller's transaction.

#ifndef VOLERY_SERVER_STORE_SQLITE_READS_H_
#define VOLERY_SERVER_STORE_SQLITE_READS_H_

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/sqlite/connection.h"
#include "server/store/store.h"

namespace volery::server::sqlite {

absl::StatusOr<std::optional<int64_t>> FindSerial(Connection& db,
                                                  std::string_view id);

absl::StatusOr<StoredSession> GetSession(Connection& db, std::string_view id);

absl::StatusOr<std::vector<StoredSession>> ListSessions(Connection& db,
                                                        int64_t before,
                                                        int limit);

absl::StatusOr<std::vector<Record>> ReadRecords(Connection& db, int64_t serial,
                                                Log log, int64_t from,
                                                int limit);

}  // namespace volery::server::sqlite

#endif  // VOLERY_SERVER_STORE_SQLITE_READS_H_
