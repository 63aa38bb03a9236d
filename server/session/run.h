// The durable half of a session: a solver and the records that restore it.

#ifndef VOLERY_SERVER_SESSION_RUN_H_
#define VOLERY_SERVER_SESSION_RUN_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "core/resumable_solver.h"
#include "server/session/curve.h"
#include "server/session/plan.h"
#include "server/session/records.pb.h"
#include "server/session/spare_record.h"
#include "server/store/store.h"

namespace volery::server {

// Reads one session's logs, as Store::Read does.
using LogReader = std::function<absl::StatusOr<std::vector<Record>>(
    Log log, int64_t from, int limit)>;

// Every change to a run leaves records for TakeChange. A run knows nothing of
// workers, does no I/O of its own, and is not safe for concurrent use.
class Run {
 public:
  // Hears of each iteration. The swarm's spans are valid during the call, and
  // empty when the run was ended from outside.
  using Listener = std::function<void(const v1::OptimValues& values,
                                      std::span<const double> swarm,
                                      std::span<const double> swarmfvals)>;

  static absl::StatusOr<std::unique_ptr<Run>> Start(const Plan& plan);

  // Describes a session that has ended; it needs no solver.
  static std::unique_ptr<Run> Ended(records::Definition definition,
                                    records::Summary summary);

  // Loads the last checkpoint and replays the journal after it. If that does
  // not give the stored points, the run goes on from its best ones and says so.
  static absl::StatusOr<std::unique_ptr<Run>> Restore(Plan plan,
                                                      records::Summary summary,
                                                      const LogReader& read);

  void set_listener(Listener listener) { listener_ = std::move(listener); }

  const records::Definition& definition() const { return definition_; }
  // The changing fields of the session, but for its workers.
  const v1::Session& status() const { return summary_.session(); }
  bool ended() const { return solver_ == nullptr; }

  // A waiting point, or an empty span.
  std::span<const double> Point(int64_t id) const {
    return ended() ? std::span<const double>() : solver_->Point(id);
  }
  // See ResumableSolver::Points.
  std::span<const double> Points(std::span<const int64_t> ids) const {
    return ended() ? std::span<const double>() : solver_->Points(ids);
  }
  // Appends waiting points, row-major.
  void CopyPoints(std::span<const int64_t> ids,
                  google::protobuf::RepeatedField<double>& out) const;
  std::vector<int64_t> WaitingIds() const;
  int64_t next_id() const { return standing_.next_id(); }

  // How many workers have died holding a waiting point.
  int losses(int64_t id) const;
  bool has_losses() const { return !losses_.empty(); }
  void SetLosses(const absl::flat_hash_map<int64_t, int>& losses);

  double elapsed() const { return summary_.elapsed(); }
  void AddElapsed(double seconds) { summary_.set_elapsed(elapsed() + seconds); }

  // Records the ids, values, constraints and failures of `entry`, whose ids
  // must be waiting and distinct, and fills in its other fields. An error
  // changes nothing; a value that `fun_val_check` forbids fails the run.
  absl::Status Tell(records::Entry& entry);

  // Does some of the next Tell's work ahead of time.
  void Prepare() { spare_record_.Prepare(); }

  // These do nothing once the run has ended.
  void SetPaused(bool paused);
  void Stop();

  bool has_change() const { return state_changed_ || !change_.puts.empty(); }
  // Whether the stored summary says that the journal may be ahead of it.
  bool is_open() const { return summary_.open(); }
  // Whether the stored summary lacks something that the journal has.
  bool summary_is_stale() const { return summary_is_stale_; }
  // Whether the next change must have a summary.
  bool needs_summary() const;

  // The records made since the last call.
  Change TakeChange();
  // The same with a summary, into which `extras` is merged. `open` says that
  // the session stays in memory.
  Change TakeChangeWithSummary(const v1::Session& extras, bool open);

 private:
  class Restorer;

  Run(records::Definition definition, records::Summary summary);

  // Tells the solver; with `report`, its progress is news.
  absl::Status Apply(const records::Entry& entry, bool report);
  void Report(const core::OptimValues& values);
  void Publish(std::span<const double> swarm,
               std::span<const double> swarmfvals);
  void SampleSwarm(const core::OptimValues& values);
  void NoteFailures(const records::Entry& entry);
  void ApplyLosses(const records::Entry& entry);
  // Brings `standing_` up to date; returns whether the best point changed.
  bool UpdateStanding();
  void FindFirstWaiting();
  void Journal(records::Entry& entry);
  void Checkpoint();
  void ScheduleCheckpoint(int64_t state_bytes);
  // Finishes the run, or fails it if there is an `error`.
  void End(const std::string& error = "");
  bool keeps_history() const;

  records::Definition definition_;
  records::Summary summary_;
  std::unique_ptr<core::ResumableSolver> solver_;
  Listener listener_;
  records::Standing standing_;
  absl::flat_hash_map<int64_t, int> losses_;
  int64_t first_waiting_id_ = 0;

  Change change_;
  SpareRecord spare_record_;
  Curve curve_;
  std::string swarm_sample_;
  int64_t journal_size_ = 0;
  int64_t next_checkpoint_funccount_ = 0;
  bool summary_is_stale_ = false;
  bool state_changed_ = false;
};

// The hash of points that journal entries hold.
uint64_t Digest(std::span<const double> points);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_RUN_H_
