// The sessions in memory, and the limits on them.

#ifndef VOLERY_SERVER_SERVICE_REGISTRY_H_
#define VOLERY_SERVER_SERVICE_REGISTRY_H_

#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "server/service/live_session.h"

namespace volery::server {

struct MemoryLimits {
  int64_t max_sessions = 20'000;
  int64_t max_memory = int64_t{8} << 30;
};

enum class Purpose { kRead, kWrite };

// There is at most one LiveSession for an id, so its lock also orders the
// loading, creation and deletion of that session. Safe for concurrent use; a
// session's lock is always taken before the registry's.
class Registry {
 public:
  Registry(const LiveSession::Environment& environment, MemoryLimits limits);
  ~Registry();

  // Locks the id's LiveSession, which is vacant unless it was in memory.
  // A reader fails with Unavailable rather than wait for a stalled store.
  absl::StatusOr<LiveSession::Locked> Lock(const std::string& id,
                                           Purpose purpose = Purpose::kWrite);

  bool Contains(const std::string& id);

  // Counts a locked session against the limits until it closes. Idle
  // sessions make way if they must.
  absl::Status Reserve(const std::string& id, int64_t bytes);

  // Writes every session out, ends their streams, and refuses further locks.
  void Shutdown();

 private:
  struct Entry {
    std::shared_ptr<LiveSession> live;
    std::optional<int64_t> reserved_bytes;
  };

  absl::Status TryReserve(const std::string& id, int64_t bytes);
  void Remove(const std::string& id);
  void Account(int64_t sessions, int64_t bytes);
  std::vector<std::shared_ptr<LiveSession>> All();
  void TickUntilShutdown();

  const LiveSession::Environment environment_;
  const MemoryLimits limits_;

  std::mutex mutex_;
  std::condition_variable shutdown_signal_;
  bool shut_down_ = false;
  absl::flat_hash_map<std::string, Entry> entries_;
  int64_t reserved_sessions_ = 0;
  int64_t reserved_bytes_ = 0;
  std::thread ticker_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_REGISTRY_H_
