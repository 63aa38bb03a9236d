#include "server/store/postgres/connection.h"

#include <poll.h>

#include <array>
#include <cerrno>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/status_macros.h"
#include "server/store/backends.h"

namespace volery::server::postgres {
namespace {

// From PostgreSQL's catalog of types, where they never change.
constexpr Oid kBytea = 17;
constexpr Oid kBigint = 20;
constexpr Oid kByteaArray = 1001;
constexpr Oid kBigintArray = 1016;

// How long the database may stay silent during a statement.
constexpr int kSilenceMilliseconds = 15'000;

// The statements rely on this isolation level, and all go by an index, however
// small the table was when they were planned.
constexpr char kSettings[] = R"sql(
SET default_transaction_isolation = 'read committed';
SET lock_timeout = '5s';
SET plan_cache_mode = force_generic_plan;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET jit = off;
SET application_name = 'volery-server';
)sql";

void AppendBigEndian(std::string& out, uint64_t number, int bytes) {
  while (bytes-- > 0) out.push_back(static_cast<char>(number >> (8 * bytes)));
}

std::string ArrayHeader(Oid element, size_t length) {
  std::string header;
  // One dimension, no NULLs, and indices from 1.
  for (const uint64_t field :
       std::initializer_list<uint64_t>{1, 0, element, length, 1}) {
    AppendBigEndian(header, field, 4);
  }
  return header;
}

std::string OneLine(const char* text) {
  return absl::StrJoin(
      absl::StrSplit(text, absl::ByAnyChar(" \t\n"), absl::SkipEmpty()), " ");
}

absl::Status ToStatus(const PGresult* result) {
  const char* field = PQresultErrorField(result, PG_DIAG_SQLSTATE);
  const std::string_view state = field == nullptr ? "" : field;
  const char* primary = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
  const std::string message =
      "PostgreSQL: " +
      OneLine(primary == nullptr ? PQresultErrorMessage(result) : primary);
  if (state == "53100") return DiskFull();
  if (state == "23505" || state == "42P07" || state == "42723") {
    return absl::AlreadyExistsError(message);
  }
  if (state == "XX001" || state == "XX002") return absl::DataLossError(message);
  if (state.starts_with("42") || state == "3F000") {
    return absl::FailedPreconditionError(message);
  }
  return absl::UnavailableError(message);
}

// Returns whether the socket became ready in time.
bool Poll(PGconn* handle, int events, int milliseconds) {
  pollfd socket{PQsocket(handle), static_cast<int16_t>(events), 0};
  int ready = 0;
  do {
    ready = poll(&socket, 1, milliseconds);
  } while (ready < 0 && errno == EINTR);
  return ready > 0;
}

}  // namespace

Parameter::Parameter(int64_t number) : type_(kBigint) {
  AppendBigEndian(owned_, number, 8);
}

Parameter::Parameter(std::string_view bytes) : type_(kBytea), view_(bytes) {}

Parameter::Parameter(const std::vector<int64_t>& numbers)
    : type_(kBigintArray), owned_(ArrayHeader(kBigint, numbers.size())) {
  for (const int64_t number : numbers) {
    AppendBigEndian(owned_, 8, 4);
    AppendBigEndian(owned_, number, 8);
  }
}

Parameter::Parameter(const std::vector<std::string_view>& strings)
    : type_(kByteaArray), owned_(ArrayHeader(kBytea, strings.size())) {
  for (const std::string_view bytes : strings) {
    AppendBigEndian(owned_, bytes.size(), 4);
    owned_.append(bytes);
  }
}

bool Row::IsNull(int column) const {
  return PQgetisnull(result_, 0, column) != 0;
}

int64_t Row::Number(int column) const {
  uint64_t number = 0;
  for (const char byte : Bytes(column)) {
    number = number << 8 | static_cast<unsigned char>(byte);
  }
  return static_cast<int64_t>(number);
}

std::string_view Row::Bytes(int column) const {
  return {PQgetvalue(result_, 0, column),
          static_cast<size_t>(PQgetlength(result_, 0, column))};
}

absl::Status Connection::Run(const char* sql, Parameters parameters,
                             Visitor visit) {
  VOLERY_RETURN_IF_ERROR(Connect());
  VOLERY_RETURN_IF_ERROR(Prepare(sql, parameters));
  std::vector<const char*> values;
  std::vector<int> lengths;
  for (const Parameter& parameter : parameters) {
    values.push_back(parameter.bytes().data());
    lengths.push_back(static_cast<int>(parameter.bytes().size()));
  }
  const std::vector<int> binary(parameters.size(), 1);
  const int sent = PQsendQueryPrepared(
      handle_.get(), prepared_[sql].c_str(), static_cast<int>(values.size()),
      values.data(), lengths.data(), binary.data(), /*resultFormat=*/1);
  PQsetSingleRowMode(handle_.get());
  return Finish(sent, visit);
}

absl::Status Connection::Script(const std::string& sql) {
  VOLERY_RETURN_IF_ERROR(Connect());
  return Finish(PQsendQuery(handle_.get(), sql.c_str()), IgnoreRow);
}

absl::Status Connection::BeginSnapshot() {
  VOLERY_RETURN_IF_ERROR(
      Script("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;"
             "SET LOCAL idle_in_transaction_session_timeout = 0"));
  in_snapshot_ = true;
  return absl::OkStatus();
}

absl::Status Connection::Connect() {
  unreachable_ = false;
  // All that a database says to an idle connection is goodbye.
  if (handle_ && !Poll(handle_.get(), POLLIN, 0)) return absl::OkStatus();
  if (in_snapshot_) return Drop("the connection was lost");
  VOLERY_RETURN_IF_ERROR(Dial());
  absl::Status status =
      Finish(PQsendQuery(handle_.get(), kSettings), IgnoreRow);
  if (!status.ok()) handle_.reset();
  return status;
}

absl::Status Connection::Dial() {
  prepared_.clear();
  // The URL comes last, so that it overrides the rest.
  constexpr std::array<const char*, 6> kKeywords = {
      "connect_timeout", "keepalives_idle", "tcp_user_timeout",
      "target_session_attrs", "dbname"};
  const std::array<const char*, 6> values = {"5", "30", "30000", "read-write",
                                             url_.c_str()};
  handle_.reset(
      PQconnectdbParams(kKeywords.data(), values.data(), /*expand_dbname=*/1));
  if (PQstatus(handle_.get()) != CONNECTION_OK ||
      PQsetnonblocking(handle_.get(), 1) != 0) {
    return Drop(PQerrorMessage(handle_.get()));
  }
  // The default prints to stderr, past the server's log.
  PQsetNoticeProcessor(
      handle_.get(), [](void*, const char*) {}, nullptr);
  return absl::OkStatus();
}

absl::StatusOr<std::string> Connection::Backend() {
  if (!handle_) VOLERY_RETURN_IF_ERROR(Dial());
  const int sent = PQsendQuery(handle_.get(), "SELECT pg_backend_pid()");
  PQsetSingleRowMode(handle_.get());
  std::string pid;
  VOLERY_RETURN_IF_ERROR(
      Finish(sent, [&](const Row& row) { pid = row.Bytes(0); }));
  return pid;
}

// However such a pooler picks among its connections, two clients soon share
// one, or one client is moved to another.
absl::Status RefuseTransactionPooling(const std::string& url) {
  Connection first(url);
  VOLERY_ASSIGN_OR_RETURN(const std::string own, first.Backend());
  const bool direct = own == absl::StrCat(PQbackendPID(first.handle_.get()));
  Connection second(url);
  for (int round = 0; round < 8 && !direct; ++round) {
    VOLERY_ASSIGN_OR_RETURN(const std::string again, first.Backend());
    VOLERY_ASSIGN_OR_RETURN(const std::string other, second.Backend());
    if (again == own && other != own) continue;
    return absl::FailedPreconditionError(
        "a pooler shares its connections between clients, as PgBouncer does "
        "with pool_mode = transaction; use pool_mode = session, or connect to "
        "PostgreSQL itself");
  }
  return absl::OkStatus();
}

absl::Status Connection::Prepare(const char* sql, Parameters parameters) {
  if (prepared_.contains(sql)) return absl::OkStatus();
  std::vector<Oid> types;
  for (const Parameter& value : parameters) types.push_back(value.type());
  std::string name = absl::StrCat("volery_", prepared_.size());
  VOLERY_RETURN_IF_ERROR(
      Finish(PQsendPrepare(handle_.get(), name.c_str(), sql,
                           static_cast<int>(types.size()), types.data()),
             IgnoreRow));
  prepared_.emplace(sql, std::move(name));
  return absl::OkStatus();
}

absl::Status Connection::Finish(int sent, Visitor visit) {
  if (sent == 0) return Drop(PQerrorMessage(handle_.get()));
  absl::Status status;
  while (true) {
    VOLERY_RETURN_IF_ERROR(AwaitResult());
    const std::unique_ptr<PGresult, decltype(&PQclear)> result(
        PQgetResult(handle_.get()), PQclear);
    if (!result) break;
    const ExecStatusType kind = PQresultStatus(result.get());
    if (kind == PGRES_SINGLE_TUPLE) visit(Row(result.get()));
    if (kind == PGRES_FATAL_ERROR) status.Update(ToStatus(result.get()));
  }
  // The database may have become a standby, with the URL now naming another.
  if (absl::IsUnavailable(status)) handle_.reset();
  return status;
}

absl::Status Connection::AwaitResult() {
  PGconn* handle = handle_.get();
  while (true) {
    const int unsent = PQflush(handle);
    if (unsent < 0) return Drop(PQerrorMessage(handle));
    if (unsent == 0 && PQisBusy(handle) == 0) return absl::OkStatus();
    if (!Poll(handle, unsent == 0 ? POLLIN : POLLIN | POLLOUT,
              kSilenceMilliseconds)) {
      return Drop("it has stopped answering");
    }
    if (PQconsumeInput(handle) == 0) return Drop(PQerrorMessage(handle));
  }
}

absl::Status Connection::Drop(const char* reason) {
  absl::Status status =
      absl::UnavailableError("PostgreSQL is out of reach: " + OneLine(reason));
  unreachable_ = true;
  handle_.reset();
  return status;
}

}  // namespace volery::server::postgres
