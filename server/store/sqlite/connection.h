// A thin layer over SQLite's C interface.

#ifndef VOLERY_SERVER_STORE_SQLITE_CONNECTION_H_
#define VOLERY_SERVER_STORE_SQLITE_CONNECTION_H_

#include <sqlite3.h>

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <variant>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace volery::server::sqlite {

// One row of a result, valid during the call that receives it.
class Row {
 public:
  explicit Row(sqlite3_stmt* statement) : statement_(statement) {}

  // NULL reads as 0 and as no bytes.
  int64_t Number(int column) const;
  std::string_view Bytes(int column) const;

 private:
  sqlite3_stmt* statement_;
};

// For one thread at a time. Errors have the codes that Store promises.
class Connection {
 public:
  using Parameters =
      std::initializer_list<std::variant<int64_t, std::string_view>>;

  // Opens an existing file. A null `vfs` means SQLite's default.
  static absl::StatusOr<std::unique_ptr<Connection>> Open(
      const std::string& path, const char* vfs = nullptr);

  explicit Connection(sqlite3* handle) : handle_(handle) {}
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  // Runs any number of statements, without keeping them prepared.
  absl::Status Script(const std::string& sql);

  // These keep the statement prepared under its address: pass a constant.
  // `visit` returns whether it wants another row.
  absl::Status Query(const char* sql, Parameters parameters,
                     absl::FunctionRef<bool(const Row&)> visit);
  absl::Status Run(const char* sql, Parameters parameters = {});
  // The first column of the first row, if there is one.
  absl::StatusOr<std::optional<int64_t>> Number(const char* sql,
                                                Parameters parameters = {});

  // Runs `body` in a transaction, which is rolled back on any error.
  absl::Status Reading(absl::FunctionRef<absl::Status()> body);
  absl::Status Writing(absl::FunctionRef<absl::Status()> body);

  // The number of rows that the last statement wrote.
  int changes() const { return sqlite3_changes(handle_); }
  sqlite3* handle() const { return handle_; }

  // Translates the result of the latest call on handle().
  absl::Status Check(int result) const;

 private:
  absl::Status Transaction(const char* begin,
                           absl::FunctionRef<absl::Status()> body);

  sqlite3* const handle_;
  std::unordered_map<const char*, sqlite3_stmt*> statements_;
};

}  // namespace volery::server::sqlite

#endif  // VOLERY_SERVER_STORE_SQLITE_CONNECTION_H_
