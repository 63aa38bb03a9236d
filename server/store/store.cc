#include "server/store/store.h"

#include <algorithm>
#include <utility>

#include "absl/strings/cord.h"
#include "server/store/backends.h"

namespace volery::server {
namespace {

constexpr char kOwnerPayload[] = "volery/owner";

std::string SessionName(std::string_view id) {
  return "session \"" + std::string(id) + "\"";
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

absl::Status OwnedBy(std::string_view address) {
  const std::string owner(address);
  absl::Status status =
      absl::UnavailableError("the session belongs to the server at " + owner);
  status.SetPayload(kOwnerPayload, absl::Cord(owner));
  return status;
}

std::optional<std::string> OwnerOf(const absl::Status& status) {
  const auto owner = status.GetPayload(kOwnerPayload);
  if (!owner.has_value()) return std::nullopt;
  return std::string(*owner);
}

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const StoreOptions& options) {
  if (options.location == "memory") return NewMemoryStore(options.memory_limit);
  return absl::UnimplementedError("only the memory store is available");
}

}  // namespace volery::server
