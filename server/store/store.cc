#include "server/store/store.h"

#include <algorithm>
#include <utility>

#include "absl/strings/cord.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/store/backends.h"

namespace volery::server {
namespace {

constexpr char kOwnerPayload[] = "volery/owner";
constexpr char kSecretPayload[] = "volery/secret";
constexpr char kMachinePayload[] = "volery/machine";
constexpr char kTlsPayload[] = "volery/tls";

std::string SessionName(std::string_view id) {
  return "session \"" + std::string(id) + "\"";
}

bool IsPostgres(const std::string& location) {
  return location.starts_with("postgresql://") ||
         location.starts_with("postgres://");
}

// What messages may call the store at `location`.
absl::StatusOr<std::string> NameOf(const std::string& location) {
  if (IsPostgres(location)) return PostgresName(location);
  if (location == "memory") {
    return absl::InvalidArgumentError(
        "a memory store lives only within its own server");
  }
  if (location.empty() || absl::StrContains(location, "://") ||
      absl::StrContains(location, "password=")) {
    // Not quoted, as it may hold a password.
    return absl::InvalidArgumentError(
        "the store must be \"memory\", a postgresql:// URL or a file's path");
  }
  return location;
}

template <typename T>
absl::StatusOr<T> Named(const std::string& name, absl::StatusOr<T> store) {
  if (store.ok()) return store;
  return absl::Status(store.status().code(),
                      absl::StrCat("cannot open the store ", name, ": ",
                                   store.status().message()));
}

}  // namespace

absl::Status NoSuchSession(std::string_view id) {
  return absl::NotFoundError(SessionName(id) + " does not exist");
}

absl::Status SessionExists(std::string_view id) {
  return absl::AlreadyExistsError(SessionName(id) + " already exists");
}

absl::Status ClaimLost(const Claim& claim) {
  return absl::AbortedError("this server no longer owns " +
                            SessionName(claim.id));
}

absl::Status DiskFull() {
  return absl::ResourceExhaustedError(
      "the store's disk is full, or a quota or file size limit is reached");
}

absl::Status NewerFormat(int64_t found, int64_t known) {
  return absl::FailedPreconditionError(
      absl::StrCat("it has format version ", found,
                   ", from a newer Volery; this one reads "
                   "up to version ",
                   known));
}

void DropDeadPuts(Change& change) {
  std::erase_if(change.puts, [&](const Change::Put& put) {
    return put.log == Log::kJournal && put.key < change.trim_journal_before;
  });
  if (change.puts.size() < 2) return;
  const auto before = [](const Change::Put& a, const Change::Put& b) {
    return std::pair(a.log, a.key) < std::pair(b.log, b.key);
  };
  const auto same = [](const Change::Put& a, const Change::Put& b) {
    return a.log == b.log && a.key == b.key;
  };
  std::vector<Change::Put>& puts = change.puts;
  // Of equal places `unique` keeps the first, which must be the newest.
  std::reverse(puts.begin(), puts.end());
  std::stable_sort(puts.begin(), puts.end(), before);
  puts.erase(std::unique(puts.begin(), puts.end(), same), puts.end());
}

absl::Status OwnedBy(std::string_view address, const Contact& contact) {
  const std::string owner(address);
  absl::Status status =
      absl::UnavailableError("the session belongs to the server at " + owner);
  status.SetPayload(kOwnerPayload, absl::Cord(owner));
  status.SetPayload(kMachinePayload, absl::Cord(contact.machine));
  status.SetPayload(kSecretPayload, absl::Cord(contact.secret));
  if (contact.tls) status.SetPayload(kTlsPayload, absl::Cord());
  return status;
}

std::optional<std::string> OwnerOf(const absl::Status& status) {
  const auto owner = status.GetPayload(kOwnerPayload);
  if (!owner.has_value()) return std::nullopt;
  return std::string(*owner);
}

Contact ContactOf(const absl::Status& status) {
  const auto text = [&](const char* name) {
    return std::string(status.GetPayload(name).value_or(absl::Cord()));
  };
  return {text(kSecretPayload), text(kMachinePayload),
          status.GetPayload(kTlsPayload).has_value()};
}

absl::StatusOr<Claim> SqlStore::Create(std::string_view id,
                                       std::string_view definition,
                                       Change first) {
  return CreateFilled(
      id, definition, [](const Claim&) { return absl::OkStatus(); },
      std::move(first));
}

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const StoreOptions& options) {
  if (options.location == "memory") return NewMemoryStore(options.memory_limit);
  return OpenSqlStore(options);
}

absl::StatusOr<std::unique_ptr<SqlStore>> OpenSqlStore(
    const StoreOptions& options) {
  VOLERY_ASSIGN_OR_RETURN(const std::string name, NameOf(options.location));
  return Named(name, IsPostgres(options.location)
                         ? OpenPostgresStore(options)
                         : OpenSqliteStore(options.location));
}

absl::StatusOr<std::unique_ptr<StoreReader>> OpenSnapshot(
    const std::string& location) {
  VOLERY_ASSIGN_OR_RETURN(const std::string name, NameOf(location));
  return Named(name, IsPostgres(location) ? OpenPostgresSnapshot(location)
                                          : OpenSqliteSnapshot(location));
}

}  // namespace volery::server
