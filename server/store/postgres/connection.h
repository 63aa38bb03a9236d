// A thin layer over libpq, with time limits.

#ifndef VOLERY_SERVER_STORE_POSTGRES_CONNECTION_H_
#define VOLERY_SERVER_STORE_POSTGRES_CONNECTION_H_

#include <libpq-fe.h>

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace volery::server::postgres {

// A value in PostgreSQL's binary form: a bigint, a bytea, or an array of
// either.
class Parameter {
 public:
  // NOLINTBEGIN(google-explicit-constructor): they are listed in braces.
  Parameter(int64_t number);
  Parameter(std::string_view bytes);  // Not copied.
  Parameter(const std::string& bytes) : Parameter(std::string_view(bytes)) {}
  Parameter(const std::vector<int64_t>& numbers);
  Parameter(const std::vector<std::string_view>& strings);
  // NOLINTEND(google-explicit-constructor)

  Oid type() const { return type_; }
  std::string_view bytes() const { return view_.empty() ? owned_ : view_; }

 private:
  Oid type_;
  std::string owned_;
  std::string_view view_;
};

// One row of a result, valid during the call that receives it.
class Row {
 public:
  explicit Row(const PGresult* result) : result_(result) {}

  bool IsNull(int column) const;
  // NULL reads as 0 and as no bytes.
  int64_t Number(int column) const;
  std::string_view Bytes(int column) const;

 private:
  const PGresult* result_;
};

using Parameters = std::initializer_list<Parameter>;
using Visitor = absl::FunctionRef<void(const Row&)>;

inline void IgnoreRow(const Row& /*row*/) {}

// For one thread at a time. It connects on first use and after any loss.
// Errors have the codes that Store promises; besides, AlreadyExists is a
// duplicate key or table, and FailedPrecondition a missing table or privilege.
class Connection {
 public:
  explicit Connection(std::string url) : url_(std::move(url)) {}

  // Runs one statement as a transaction. It stays prepared under its address:
  // pass a constant. Rows arrive one by one, and count only if this returns OK.
  absl::Status Run(const char* sql, Parameters parameters,
                   Visitor visit = IgnoreRow);

  // Runs any number of statements as one transaction.
  absl::Status Script(const std::string& sql);

  // Makes all later statements read one moment of the database. From here on a
  // lost connection stays lost.
  absl::Status BeginSnapshot();

  // Whether the last call failed for want of an answer.
  bool unreachable() const { return unreachable_; }

 private:
  friend absl::Status RefuseTransactionPooling(const std::string& url);

  // Connects if need be, with the settings that the statements rely on.
  absl::Status Connect();
  absl::Status Dial();
  // The process that answers the next statement.
  absl::StatusOr<std::string> Backend();
  absl::Status Prepare(const char* sql, Parameters parameters);
  // Completes the request whose PQsend function returned `sent`.
  absl::Status Finish(int sent, Visitor visit);
  absl::Status AwaitResult();
  absl::Status Drop(const char* reason);

  const std::string url_;
  std::unique_ptr<PGconn, decltype(&PQfinish)> handle_{nullptr, PQfinish};
  std::unordered_map<const char*, std::string> prepared_;
  bool unreachable_ = false;
  bool in_snapshot_ = false;
};

// Fails if a pooler at `url` lends a database connection for less than a whole
// session. It leaves no settings on the pooler's connections.
absl::Status RefuseTransactionPooling(const std::string& url);

}  // namespace volery::server::postgres

#endif  // VOLERY_SERVER_STORE_POSTGRES_CONNECTION_H_
