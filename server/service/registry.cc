#include "server/service/registry.h"

#include <chrono>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/service/metrics.h"

namespace volery::server {
namespace {

constexpr auto kTickPeriod = std::chrono::milliseconds(200);

}  // namespace

Registry::Registry(const LiveSession::Environment& environment,
                   MemoryLimits limits)
    : environment_(environment),
      limits_(limits),
      ticker_([this] { TickUntilShutdown(); }) {}

Registry::~Registry() { Shutdown(); }

absl::StatusOr<LiveSession::Locked> Registry::Lock(const std::string& id,
                                                   Purpose purpose) {
  const bool reads = purpose == Purpose::kRead;
  while (!reads || !environment_.store.Stalled()) {
    std::unique_lock lock(mutex_);
    if (shut_down_) return ShuttingDown();
    std::shared_ptr<LiveSession>& slot = entries_[id].live;
    if (slot == nullptr) {
      slot = std::make_shared<LiveSession>(environment_,
                                           [this, id] { Remove(id); });
    }
    std::shared_ptr<LiveSession> live = slot;
    lock.unlock();
    std::optional<LiveSession::Locked> locked =
        reads ? LiveSession::Locked::UnlessStalled(std::move(live))
              : LiveSession::Locked(std::move(live));
    if (locked && !locked->closed()) return *std::move(locked);
  }
  return absl::UnavailableError("the store is stalled");
}

bool Registry::Contains(const std::string& id) {
  const std::lock_guard lock(mutex_);
  return entries_.contains(id);
}

absl::Status Registry::Reserve(const std::string& id, int64_t bytes) {
  absl::Status status = TryReserve(id, bytes);
  if (status.ok() || bytes > limits_.max_memory) return status;
  std::unique_lock lock(mutex_);
  const std::shared_ptr<LiveSession> own = entries_.at(id).live;
  lock.unlock();
  for (const std::shared_ptr<LiveSession>& live : All()) {
    if (live != own) live->EvictIfIdle();
  }
  return TryReserve(id, bytes);
}

absl::Status Registry::TryReserve(const std::string& id, int64_t bytes) {
  const std::lock_guard lock(mutex_);
  std::optional<int64_t>& own = entries_.at(id).reserved_bytes;
  if (!own && reserved_sessions_ >= limits_.max_sessions) {
    return absl::ResourceExhaustedError(
        absl::StrCat("this server runs at most ", limits_.max_sessions,
                     " sessions at once (--max-sessions)"));
  }
  if (bytes - own.value_or(0) > limits_.max_memory - reserved_bytes_) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "the session needs ", bytes, " bytes, but this server has ",
        limits_.max_memory - reserved_bytes_, " of ", limits_.max_memory,
        " left (--max-memory)"));
  }
  const std::optional<int64_t> earlier = std::exchange(own, bytes);
  Account(earlier ? 0 : 1, bytes - earlier.value_or(0));
  return absl::OkStatus();
}

void Registry::Remove(const std::string& id) {
  const std::lock_guard lock(mutex_);
  const std::optional<int64_t> bytes = entries_.at(id).reserved_bytes;
  if (bytes) Account(-1, -*bytes);
  entries_.erase(id);
}

void Registry::Account(int64_t sessions, int64_t bytes) {
  environment_.metrics.sessions.Set(reserved_sessions_ += sessions);
  environment_.metrics.session_memory_bytes.Set(reserved_bytes_ += bytes);
}

std::vector<std::shared_ptr<LiveSession>> Registry::All() {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<LiveSession>> all;
  all.reserve(entries_.size());
  for (const auto& [id, entry] : entries_) all.push_back(entry.live);
  return all;
}

void Registry::TickUntilShutdown() {
  for (;;) {
    std::unique_lock lock(mutex_);
    if (shutdown_signal_.wait_for(lock, kTickPeriod,
                                  [this] { return shut_down_; })) {
      return;
    }
    lock.unlock();
    for (const std::shared_ptr<LiveSession>& live : All()) live->Tick();
    environment_.askers.WakeAll(/*close=*/false);
  }
}

void Registry::Shutdown() {
  {
    const std::lock_guard lock(mutex_);
    if (std::exchange(shut_down_, true)) return;
  }
  shutdown_signal_.notify_all();
  environment_.askers.WakeAll(/*close=*/true);
  ticker_.join();
  for (std::shared_ptr<LiveSession>& live : All()) {
    LiveSession::Locked(std::move(live)).Unload(ShuttingDown());
  }
}

}  // namespace volery::server
