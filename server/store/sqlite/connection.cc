#include "server/store/sqlite/connection.h"

#include <cerrno>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/store/backends.h"

namespace volery::server::sqlite {
namespace {

// Only another program, such as the sqlite3 shell, can keep us waiting.
constexpr int kBusyMilliseconds = 2000;

bool MeansNoRoom(int result, int system_error) {
  if (result == SQLITE_FULL) return true;
  const int kind = result & 0xff;
  return (kind == SQLITE_IOERR || kind == SQLITE_CANTOPEN) &&
         (system_error == ENOSPC || system_error == EDQUOT ||
          system_error == EFBIG);
}

void Bind(sqlite3_stmt* statement, Connection::Parameters parameters) {
  int index = 0;
  for (const auto& parameter : parameters) {
    ++index;
    if (const auto* bytes = std::get_if<std::string_view>(&parameter)) {
      // A null pointer would bind NULL.
      sqlite3_bind_blob64(statement, index, bytes->empty() ? "" : bytes->data(),
                          bytes->size(), SQLITE_STATIC);
    } else {
      sqlite3_bind_int64(statement, index, std::get<int64_t>(parameter));
    }
  }
}

}  // namespace

int64_t Row::Number(int column) const {
  return sqlite3_column_int64(statement_, column);
}

std::string_view Row::Bytes(int column) const {
  const void* data = sqlite3_column_blob(statement_, column);
  return {static_cast<const char*>(data),
          static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
}

absl::StatusOr<std::unique_ptr<Connection>> Connection::Open(
    const std::string& path, const char* vfs) {
  sqlite3* handle = nullptr;
  const int result = sqlite3_open_v2(
      path.c_str(), &handle,
      SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_EXRESCODE, vfs);
  auto connection = std::make_unique<Connection>(handle);
  VOLERY_RETURN_IF_ERROR(connection->Check(result));
  sqlite3_busy_timeout(handle, kBusyMilliseconds);
  return connection;
}

Connection::~Connection() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(handle_);
}

absl::Status Connection::Check(int result) const {
  if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE) {
    return absl::OkStatus();
  }
  if (MeansNoRoom(result, errno)) return DiskFull();
  const char* message = sqlite3_errmsg(handle_);
  switch (result & 0xff) {
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
    // Our statements fit the schema and keep its rules, unless it is damaged.
    case SQLITE_ERROR:
    case SQLITE_CONSTRAINT:
      return absl::DataLossError(
          absl::StrCat("the store is damaged: ", message));
    default:
      return absl::UnavailableError(
          absl::StrCat("the store cannot be used: ", message));
  }
}

absl::Status Connection::Script(const std::string& sql) {
  errno = 0;
  return Check(sqlite3_exec(handle_, sql.c_str(), nullptr, nullptr, nullptr));
}

absl::Status Connection::Query(const char* sql, Parameters parameters,
                               absl::FunctionRef<bool(const Row&)> visit) {
  errno = 0;
  sqlite3_stmt*& statement = statements_[sql];
  if (statement == nullptr) {
    VOLERY_RETURN_IF_ERROR(Check(sqlite3_prepare_v3(
        handle_, sql, -1, SQLITE_PREPARE_PERSISTENT, &statement, nullptr)));
  }
  Bind(statement, parameters);
  int result = sqlite3_step(statement);
  while (result == SQLITE_ROW && visit(Row(statement))) {
    result = sqlite3_step(statement);
  }
  absl::Status status = Check(result);
  sqlite3_reset(statement);
  return status;
}

absl::Status Connection::Run(const char* sql, Parameters parameters) {
  return Query(sql, parameters, [](const Row&) { return true; });
}

absl::StatusOr<std::optional<int64_t>> Connection::Number(
    const char* sql, Parameters parameters) {
  std::optional<int64_t> number;
  VOLERY_RETURN_IF_ERROR(Query(sql, parameters, [&](const Row& row) {
    number = row.Number(0);
    return false;
  }));
  return number;
}

absl::Status Connection::Reading(absl::FunctionRef<absl::Status()> body) {
  return Transaction("BEGIN", body);
}

absl::Status Connection::Writing(absl::FunctionRef<absl::Status()> body) {
  return Transaction("BEGIN IMMEDIATE", body);
}

absl::Status Connection::Transaction(const char* begin,
                                     absl::FunctionRef<absl::Status()> body) {
  absl::Status status = Run(begin);
  if (status.ok()) status = body();
  if (status.ok()) status = Run("COMMIT");
  if (sqlite3_get_autocommit(handle_) == 0) Run("ROLLBACK").IgnoreError();
  return status;
}

}  // namespace volery::server::sqlite
