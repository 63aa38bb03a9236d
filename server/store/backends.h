// The implementations of Store, and what they have in common.

#ifndef VOLERY_SERVER_STORE_BACKENDS_H_
#define VOLERY_SERVER_STORE_BACKENDS_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "server/store/store.h"

namespace volery::server {

// Store::Read stops after the record that takes its total past this.
inline constexpr size_t kReadBytes = size_t{8} << 20;

absl::Status NoSuchSession(std::string_view id);
absl::Status SessionExists(std::string_view id);
absl::Status ClaimLost(const Claim& claim);
absl::Status DiskFull();
absl::Status NewerFormat(int64_t found, int64_t known);

// Removes the puts that the same change trims or replaces.
void DropDeadPuts(Change& change);

// A store that outlasts the process.
class SqlStore : public Store {
 public:
  using Fill = absl::FunctionRef<absl::Status(const Claim&)>;

  // Like Create, but `fill` may commit changes before `last`. Nobody sees the
  // session until then, and nothing remains of it after an error or a crash.
  virtual absl::StatusOr<Claim> CreateFilled(std::string_view id,
                                             std::string_view definition,
                                             Fill fill, Change last) = 0;

  absl::StatusOr<Claim> Create(std::string_view id, std::string_view definition,
                               Change first) final;
};

// As OpenStore, but not for "memory".
absl::StatusOr<std::unique_ptr<SqlStore>> OpenSqlStore(
    const StoreOptions& options);

// Shows an existing store as it is at this moment, to one thread. A server may
// be using the store, which is neither written to nor upgraded.
absl::StatusOr<std::unique_ptr<StoreReader>> OpenSnapshot(
    const std::string& location);

std::unique_ptr<Store> NewMemoryStore(int64_t limit);
absl::StatusOr<std::unique_ptr<SqlStore>> OpenSqliteStore(
    const std::string& path);
absl::StatusOr<std::unique_ptr<StoreReader>> OpenSqliteSnapshot(
    const std::string& path);
absl::StatusOr<std::unique_ptr<SqlStore>> OpenPostgresStore(
    const StoreOptions& options);
absl::StatusOr<std::unique_ptr<StoreReader>> OpenPostgresSnapshot(
    const std::string& url);

// The URL without its password and settings, or an error that quotes none of
// it.
absl::StatusOr<std::string> PostgresName(const std::string& url);

}  // namespace volery::server

#endif  // VOLERY_SERVER_STORE_BACKENDS_H_
