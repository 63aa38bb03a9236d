// A session in memory, with its lock, its store and its streams.

#ifndef VOLERY_SERVER_SERVICE_LIVE_SESSION_H_
#define VOLERY_SERVER_SERVICE_LIVE_SESSION_H_

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "server/service/askers.h"
#include "server/service/stream.h"
#include "server/service/thread_pool.h"
#include "server/session/session.h"
#include "server/store/store.h"

namespace volery::server {

struct Metrics;

// The time of day, on a clock that never jumps.
absl::Time Now();

// It begins vacant, is opened by the first caller to lock it, and once closed
// stays closed: the next caller makes a new one. A session whose commit fails
// is ahead of the store, so it closes, and its workers' retries restore it.
// Must be owned by a shared_ptr.
class LiveSession : public std::enable_shared_from_this<LiveSession> {
 public:
  struct Environment {
    Store& store;
    Metrics& metrics;
    ThreadPool& pool;
    Askers& askers;
    bool inline_steps;  // See ServiceOptions.
  };

  // Access to the methods that need the lock.
  class Locked;

  // `on_close` is called once, with the lock held.
  LiveSession(const Environment& environment, std::function<void()> on_close);

  // Enforces time limits, and leaves memory when idle. Never waits for the
  // lock.
  void Tick();

  // Leaves memory now if no stream is attached. Never waits for the lock.
  void EvictIfIdle();

 private:
  class MemberLink;

  struct Stream {
    std::shared_ptr<Peer> peer;
    std::shared_ptr<MemberLink> link;
  };

  // Runs `event` under the lock: on this thread if the session's steps are
  // short, which saves two thread switches an iteration, or else on the pool.
  // Even a short step can stall in its commit, so it leaves gRPC one thread.
  void Dispatch(Task event);

  // The rest need the lock.
  void OnTick();
  void Receive(MemberId id, const v1::OptimizeRequest& request);
  void Detach(MemberId id, bool lost, const absl::Status& status);
  // Commits, sends what there is to send, and leaves memory if that is due.
  absl::Status Settle(absl::Time now);
  absl::Status Commit(std::optional<Change> change);
  void SendOrEnd(MemberId id, absl::Time now);
  void CountWorkers();
  void CloseStreams(const absl::Status& status);
  void Unload(const absl::Status& to_streams);
  void Close(const absl::Status& to_streams);

  const Environment environment_;
  const std::shared_ptr<Strand> strand_;
  // Hints that can be read without the lock.
  std::atomic<bool> is_open_ = false;
  std::atomic<bool> has_streams_ = false;
  std::atomic<bool> runs_inline_ = false;
  std::atomic<bool> tick_pending_ = false;

  std::timed_mutex mutex_;
  std::function<void()> on_close_;  // Null once closed.
  std::optional<Claim> claim_;
  std::unique_ptr<Session> session_;
  std::map<MemberId, Stream> streams_;
  v1::OptimizeResponse response_;
  absl::Time stay_until_ = absl::InfinitePast();
  int counted_workers_ = 0;
  bool end_logged_ = false;
  bool in_use_ = false;  // By a Locked.
};

// Holds the lock. On release, a session that nobody needs leaves memory.
class LiveSession::Locked {
 public:
  explicit Locked(std::shared_ptr<LiveSession> live);
  Locked(Locked&&) = default;
  ~Locked();

  // For a reader: gives up if the store is Stalled(), since the lock's holder
  // may be waiting for it.
  static std::optional<Locked> UnlessStalled(std::shared_ptr<LiveSession> live);

  bool closed() const { return live_->on_close_ == nullptr; }
  // Null while vacant, and once closed.
  Session* session() const { return live_->session_.get(); }
  const std::optional<Claim>& claim() const { return live_->claim_; }

  void Open(Claim claim, std::unique_ptr<Session> session);

  // Puts a session in place of one that has ended. Any streams are told to
  // come again.
  void Reopen(std::unique_ptr<Session> session);

  // Keeps the session in memory for a while, since another call is likely.
  void Linger();

  // Gives the peer a place in the session. After OK, the session closes it.
  absl::Status Attach(const v1::Start& start, Role role,
                      std::shared_ptr<Peer> peer);

  // Commits the events since the lock was taken, and tells the streams.
  absl::Status Settle();

  // Brings the store's summary, curve and swarm sample up to date.
  absl::Status Flush();

  // Ends the streams with `status`; Unload writes the session out first.
  void Unload(const absl::Status& status) { live_->Unload(status); }
  void Close(const absl::Status& status) { live_->Close(status); }

 private:
  Locked(std::shared_ptr<LiveSession> live,
         std::unique_lock<std::timed_mutex> lock);

  std::shared_ptr<LiveSession> live_;
  std::unique_lock<std::timed_mutex> lock_;
  absl::Time since_ = Now();
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_LIVE_SESSION_H_
