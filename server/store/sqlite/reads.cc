#include "server/store/sqlite/reads.h"

#include <limits>
#include <memory>
#include <string>
#include <utility>

#include "common/status_macros.h"
#include "server/store/backends.h"
#include "server/store/rows.h"
#include "server/store/sqlite/store_file.h"
#include "server/store/sqlite/tables.h"

namespace volery::server::sqlite {
namespace {

// Leaves damage in the session's status, and returns other errors.
absl::Status ReadHeader(Connection& db, StoredSession& session) {
  auto rows = ReadRows(db, session.serial, kHeaderLog, 0, 2,
                       std::numeric_limits<size_t>::max());
  if (rows.ok()) {
    SetHeader(session, *std::move(rows));
  } else if (absl::IsDataLoss(rows.status())) {
    session.status = rows.status();
  } else {
    return rows.status();
  }
  return absl::OkStatus();
}

// One read transaction, which stays open.
class Snapshot final : public StoreReader {
 public:
  explicit Snapshot(StoreFile file) : file_(std::move(file)) {}

  absl::Status Begin() {
    return OpenEvenIfFull(file_, [&] {
      db_.reset();
      VOLERY_ASSIGN_OR_RETURN(db_, file_.Connect());
      VOLERY_RETURN_IF_ERROR(db_->Run("BEGIN"));
      return ReadFormat(*db_).status();
    });
  }

  absl::StatusOr<StoredSession> Get(std::string_view id) override {
    return GetSession(*db_, id);
  }

  absl::StatusOr<std::vector<StoredSession>> List(int64_t before,
                                                  int limit) override {
    return ListSessions(*db_, before, limit);
  }

  absl::StatusOr<std::vector<Record>> Read(int64_t serial, Log log,
                                           int64_t from, int limit) override {
    return ReadRecords(*db_, serial, log, from, limit);
  }

 private:
  StoreFile file_;
  std::unique_ptr<Connection> db_;
};

}  // namespace

absl::StatusOr<std::optional<int64_t>> FindSerial(Connection& db,
                                                  std::string_view id) {
  return db.Number("SELECT serial FROM sessions WHERE id = CAST(?1 AS TEXT)",
                   {id});
}

absl::StatusOr<StoredSession> GetSession(Connection& db, std::string_view id) {
  VOLERY_ASSIGN_OR_RETURN(const auto serial, FindSerial(db, id));
  if (!serial) return NoSuchSession(id);
  StoredSession session{std::string(id), *serial};
  VOLERY_RETURN_IF_ERROR(ReadHeader(db, session));
  VOLERY_RETURN_IF_ERROR(session.status);
  return session;
}

absl::StatusOr<std::vector<StoredSession>> ListSessions(Connection& db,
                                                        int64_t before,
                                                        int limit) {
  std::vector<StoredSession> sessions;
  VOLERY_RETURN_IF_ERROR(db.Query(
      R"sql(SELECT id, serial FROM sessions
            WHERE serial < ?1 AND +id IS NOT NULL
            ORDER BY serial DESC LIMIT max(?2, 0))sql",
      {before, int64_t{limit}}, [&](const Row& row) {
        sessions.push_back({std::string(row.Bytes(0)), row.Number(1)});
        return true;
      }));
  for (StoredSession& session : sessions) {
    VOLERY_RETURN_IF_ERROR(ReadHeader(db, session));
  }
  return sessions;
}

absl::StatusOr<std::vector<Record>> ReadRecords(Connection& db, int64_t serial,
                                                Log log, int64_t from,
                                                int limit) {
  VOLERY_ASSIGN_OR_RETURN(
      const auto exists,
      db.Number("SELECT id IS NOT NULL FROM sessions WHERE serial = ?1",
                {serial}));
  if (exists != 1) return std::vector<Record>();
  VOLERY_ASSIGN_OR_RETURN(
      std::vector<StoredRow> rows,
      ReadRows(db, serial, static_cast<int64_t>(log), from, limit, kReadBytes));
  return ToRecords(serial, log, std::move(rows));
}

}  // namespace volery::server::sqlite

namespace volery::server {

absl::StatusOr<std::unique_ptr<StoreReader>> OpenSqliteSnapshot(
    const std::string& path) {
  VOLERY_ASSIGN_OR_RETURN(auto file, sqlite::ShareStoreFile(path));
  auto snapshot = std::make_unique<sqlite::Snapshot>(std::move(file));
  VOLERY_RETURN_IF_ERROR(snapshot->Begin());
  return snapshot;
}

}  // namespace volery::server
