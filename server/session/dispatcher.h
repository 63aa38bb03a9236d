// Decides which worker evaluates which point.

#ifndef VOLERY_SERVER_SESSION_DISPATCHER_H_
#define VOLERY_SERVER_SESSION_DISPATCHER_H_

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/time/time.h"
#include "server/session/holdings.h"
#include "server/session/run.h"
#include "volery/v1/service.pb.h"

namespace volery::server {

// Tells the streams of one session apart.
using MemberId = int64_t;

// Some of the points in a message of results.
struct Answers {
  // Where they are in the message.
  std::vector<int> positions;
  // The seconds since they were handed out, or NaN: one for all if they were
  // handed out together, and otherwise one for each.
  std::vector<double> durations;
};

// Each waiting point is in the queue, with a worker that is not silent, lent to
// a caller of Ask, or held back after its last attempt. A worker holds a point
// until it answers it, whatever has become of the point meanwhile, so what a
// worker holds is what keeps it busy.
class Dispatcher {
 public:
  // `run` must outlive the dispatcher.
  Dispatcher(const Run& run, absl::Duration lease);

  int worker_count() const { return workers_.size(); }
  int64_t held_count(MemberId id) const { return workers_.at(id).held.size(); }
  // The number of points that went back to the queue since the last call.
  int64_t TakeReassignments();

  // Follows the run after it was told `answered` values.
  void Refresh(int64_t answered);
  // Follows the run after any other change to its points, and takes longer.
  void Rebuild();

  // How many points the workers that are not silent can hold.
  int64_t Capacity() const;
  // Whether such a worker has a point whose value would count.
  bool IsBusy() const;
  bool has_queue() const { return !queue_.empty(); }
  // A worker's hold on a point, or null.
  const Hold* FindHold(MemberId id, int64_t point) const {
    return workers_.at(id).held.Find(point);
  }
  // Whether a value for the hold would count.
  bool Counts(const Hold& hold) const;
  // Visits each hold that counts, of each worker that is not silent.
  void ForEachCounting(
      absl::FunctionRef<void(MemberId, const Hold&)> visit) const;

  // Takes the next point out of the queue, to be lent.
  std::optional<int64_t> TakeOne();

  // Adds a worker with the points that it still has from an earlier stream.
  // Returns those of them that are wanted.
  std::vector<int64_t> Add(MemberId id, const v1::Start& start, absl::Time now);

  // Removes a worker. Returns the waiting points that nobody else has.
  std::vector<int64_t> Remove(MemberId id);

  // Notes a sign of life.
  void Hear(MemberId id, absl::Time now);

  // Whether points are queued and the worker has room.
  bool CanAssign(MemberId id) const;

  // Hands the worker as many points as it has room for, and at most
  // `max_points`. Returns whether there were any.
  bool Assign(MemberId id, int64_t max_points, absl::Time now,
              v1::OptimizeResponse& response);

  // Finds the answers that count. Fails if the worker may not answer one of
  // `ids`. Either Release or Remove follows.
  absl::Status Collect(MemberId id, std::span<const int64_t> ids,
                       absl::Time now, Answers& counted);

  // Takes from a worker the points that Collect was given.
  void Release(MemberId id) { workers_.at(id).held.DropAnswered(); }

  // Offers the points of workers that have gone silent to the others.
  void ExpireLeases(absl::Time now);

  // The waiting points that have been out for longer than their time limit.
  std::vector<int64_t> Overdue(absl::Time now) const;

 private:
  struct Worker {
    int64_t batch_size = 0;
    Holdings held;
    absl::Time last_heard;
    bool silent = false;
    // How long it has held points, and how many it has answered in that time.
    absl::Time busy_since;
    absl::Duration busy_time;
    int64_t answered = 0;
  };

  bool HoldsAnyThatCounts(const Worker& worker) const;
  bool IsBeingEvaluated(int64_t point) const;
  bool IsHeldBack(int64_t point) const;
  bool IsSuspect(int64_t point) const;
  int64_t Room(const Worker& worker) const;
  // The batch size of a worker that left it to the server.
  int64_t Share(const Worker& worker) const;
  // Takes up to `room` points that the worker may have out of the queue.
  void Dequeue(const Worker& worker, int64_t room);
  // Takes the worker's points out of the queue.
  void Unqueue(const Worker& worker);
  // Puts the points of a worker that is gone or silent back into the queue.
  std::vector<int64_t> Requeue(const Worker& worker);

  const Run& run_;
  const absl::Duration lease_;
  const absl::Duration timeout_;
  std::map<MemberId, Worker> workers_;
  int silent_count_ = 0;
  // May list points that have since been answered.
  std::deque<int64_t> queue_;
  int64_t next_id_ = 0;
  int64_t waiting_count_ = 0;
  int64_t reassignments_ = 0;

  // Of the batch being made.
  std::vector<int64_t> chosen_;
  std::vector<Hold> new_holds_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_DISPATCHER_H_
