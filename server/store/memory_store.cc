// A store that lasts as long as the process.

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/store/backends.h"

namespace volery::server {
namespace {

// What a record costs beyond its bytes: a tree node and two allocations.
constexpr int64_t kRecordOverhead = 96;

int64_t Cost(std::string_view data) {
  return static_cast<int64_t>(data.size()) + kRecordOverhead;
}

// Has a lock of its own, so that copying a huge record delays no other session.
struct Session {
  std::mutex mutex;
  StoredSession stored;
  std::map<Log, std::map<int64_t, std::string>> logs;
  std::atomic<int64_t> fence = 1;  // Negative once deleted.
  int64_t bytes = 0;
};

// Returns whether the claim stood until now.
bool EndClaim(Session& session, const Claim& claim) {
  int64_t fence = claim.fence;
  return session.fence.compare_exchange_strong(fence, fence + 1);
}

// By how much `change` grows `session`; negative if it shrinks.
int64_t Growth(Session& session, const Change& change) {
  int64_t growth = 0;
  if (change.summary) {
    growth += Cost(*change.summary) - Cost(session.stored.summary);
  }
  for (const Change::Put& put : change.puts) {
    const auto& log = session.logs[put.log];
    growth += Cost(put.data);
    if (log.empty() || put.key > log.rbegin()->first) continue;
    if (const auto old = log.find(put.key); old != log.end()) {
      growth -= Cost(old->second);
    }
  }
  for (const auto& [key, data] : session.logs[Log::kJournal]) {
    if (key >= change.trim_journal_before) break;
    growth -= Cost(data);
  }
  return growth;
}

class MemoryStore final : public Store {
 public:
  explicit MemoryStore(int64_t limit) : limit_(limit) {}

  absl::StatusOr<Claim> Create(std::string_view id, std::string_view definition,
                               Change first) override {
    auto session = std::make_shared<Session>();
    session->stored.id = id;
    session->stored.definition = definition;
    const std::lock_guard lock(mutex_);
    if (serials_.contains(id)) return SessionExists(id);
    VOLERY_RETURN_IF_ERROR(
        Apply(*session, std::move(first), Cost(id) + Cost(definition)));
    const int64_t serial = session->stored.serial = ++last_serial_;
    serials_.emplace(id, serial);
    sessions_.emplace(serial, std::move(session));
    return Claim{std::string(id), serial, 1};
  }

  absl::StatusOr<Claim> Acquire(std::string_view id) override {
    const auto session = Find(id);
    if (!session) return NoSuchSession(id);
    const std::lock_guard lock(session->mutex);
    if (session->fence < 0) return NoSuchSession(id);
    return Claim{std::string(id), session->stored.serial, ++session->fence};
  }

  bool Holds(const Claim& claim) override {
    const auto session = Find(claim.serial);
    return session && session->fence == claim.fence;
  }

  void Release(const Claim& claim) override {
    if (const auto session = Find(claim.serial)) EndClaim(*session, claim);
  }

  absl::Status Commit(const Claim& claim, Change change) override {
    const auto session = Find(claim.serial);
    if (!session) return ClaimLost(claim);
    const std::lock_guard lock(session->mutex);
    if (session->fence != claim.fence) return ClaimLost(claim);
    return Apply(*session, std::move(change), 0);
  }

  absl::Status Delete(const Claim& claim) override {
    const auto session = Find(claim.serial);
    if (!session || !EndClaim(*session, claim)) return ClaimLost(claim);
    {
      const std::lock_guard lock(mutex_);
      if (sessions_.erase(claim.serial) == 0) return ClaimLost(claim);
      serials_.erase(claim.id);
    }
    const std::lock_guard lock(session->mutex);
    session->fence = -1;
    bytes_ -= session->bytes;
    return absl::OkStatus();
  }

  absl::StatusOr<StoredSession> Get(std::string_view id) override {
    const auto session = Find(id);
    if (!session) return NoSuchSession(id);
    const std::lock_guard lock(session->mutex);
    return session->stored;
  }

  absl::StatusOr<std::vector<StoredSession>> List(int64_t before,
                                                  int limit) override {
    std::vector<std::shared_ptr<Session>> page;
    {
      const std::lock_guard lock(mutex_);
      for (auto it = sessions_.upper_bound(before);
           it != sessions_.end() && std::ssize(page) < limit; ++it) {
        page.push_back(it->second);
      }
    }
    std::vector<StoredSession> listed;
    for (const auto& session : page) {
      const std::lock_guard lock(session->mutex);
      listed.push_back(session->stored);
    }
    return listed;
  }

  absl::StatusOr<std::vector<Record>> Read(int64_t serial, Log log,
                                           int64_t from, int limit) override {
    std::vector<Record> records;
    const auto session = Find(serial);
    if (!session) return records;
    const std::lock_guard lock(session->mutex);
    const auto& stored = session->logs[log];
    size_t total = 0;
    for (auto it = stored.lower_bound(from);
         it != stored.end() && std::ssize(records) < limit &&
         total <= kReadBytes;
         ++it) {
      records.push_back({it->first, it->second});
      total += it->second.size();
    }
    return records;
  }

  // At its limit the store still serves, so that sessions can be deleted.
  absl::Status Health() override { return absl::OkStatus(); }

  bool shared() const override { return false; }

 private:
  std::shared_ptr<Session> Find(int64_t serial) {
    const std::lock_guard lock(mutex_);
    const auto found = sessions_.find(serial);
    return found == sessions_.end() ? nullptr : found->second;
  }

  std::shared_ptr<Session> Find(std::string_view id) {
    const std::lock_guard lock(mutex_);
    const auto found = serials_.find(id);
    return found == serials_.end() ? nullptr : sessions_.at(found->second);
  }

  // Applies `change` if there is room for it and for `extra` bytes.
  absl::Status Apply(Session& session, Change change, int64_t extra) {
    DropDeadPuts(change);
    const int64_t growth = Growth(session, change) + extra;
    const int64_t total = bytes_ += growth;
    if (total > limit_ && growth > 0) {
      bytes_ -= growth;
      return absl::ResourceExhaustedError(absl::StrCat(
          "the memory store has reached its limit of ", limit_,
          " bytes; delete sessions, keep only a summary history, or use a "
          "store on disk"));
    }
    session.bytes += growth;
    if (change.summary) session.stored.summary = *std::move(change.summary);
    for (Change::Put& put : change.puts) {
      auto& log = session.logs[put.log];
      log.insert_or_assign(log.end(), put.key, std::move(put.data));
    }
    auto& journal = session.logs[Log::kJournal];
    journal.erase(journal.begin(),
                  journal.lower_bound(change.trim_journal_before));
    return absl::OkStatus();
  }

  const int64_t limit_;
  std::atomic<int64_t> bytes_ = 0;

  std::mutex mutex_;
  int64_t last_serial_ = 0;
  std::map<std::string, int64_t, std::less<>> serials_;
  std::map<int64_t, std::shared_ptr<Session>, std::greater<>> sessions_;
};

}  // namespace

std::unique_ptr<Store> NewMemoryStore(int64_t limit) {
  return std::make_unique<MemoryStore>(limit);
}

}  // namespace volery::server
