// The implementations of Store, and what they have in common.

#ifndef VOLERY_SERVER_STORE_BACKENDS_H_
#define VOLERY_SERVER_STORE_BACKENDS_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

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

std::unique_ptr<Store> NewMemoryStore(int64_t limit);
absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& path);
absl::StatusOr<std::unique_ptr<Store>> OpenPostgresStore(
    const StoreOptions& options);

// The URL without its password and settings, or an error that quotes none of
// it.
absl::StatusOr<std::string> PostgresName(const std::string& url);

}  // namespace volery::server

#endif  // VOLERY_SERVER_STORE_BACKENDS_H_
