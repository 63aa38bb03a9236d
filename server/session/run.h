// The durable half of a session: a solver and the records that restore it.

#ifndef VOLERY_SERVER_SESSION_RUN_H_
#define VOLERY_SERVER_SESSION_RUN_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/resumable_solver.h"
#include "server/session/additions.h"
#include "server/session/curve.h"
#include "server/session/journal.h"
#include "server/session/pending.h"
#include "server/session/plan.h"
#include "server/session/records.pb.h"
#include "server/store/store.h"

namespace volery::server {

// The most points that a run keeps waiting for the sake of its workers.
inline constexpr int kMaxParallelism = 4096;

// Every change to a run is a journal entry, which is applied in the same way
// when it is made and when it is replayed, and is left for TakeChange. A run
// knows nothing of streams, does no I/O of its own, and is not safe for
// concurrent use.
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
  //
  // A run that EndedOnALimit() comes back as if it were running, for Extend or
  // Add to settle whether it is. If they fail, it must be discarded.
  static absl::StatusOr<std::unique_ptr<Run>> Restore(Plan plan,
                                                      records::Summary summary,
                                                      const LogReader& read);

  void set_listener(Listener listener) { listener_ = std::move(listener); }

  const records::Definition& definition() const { return definition_; }
  // The changing fields of the session, but for its workers.
  const v1::Session& status() const { return summary_.session(); }
  bool ended() const { return solver_ == nullptr; }
  // See core::EstimateStepCost; 0 for a run that was loaded as ended.
  int64_t step_cost() const { return step_cost_; }
  const Pending& pending() const { return pending_; }
  core::Front front() const { return solver_->front(); }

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
  int64_t open_iteration() const { return solver_->open_iteration(); }
  // See ResumableSolver::parallelism.
  int parallelism() const { return ended() ? 0 : solver_->parallelism(); }

  double elapsed() const { return summary_.elapsed(); }
  // The moment up to which elapsed() is counted.
  absl::Time clock() const { return absl::FromUnixMicros(summary_.clock()); }
  void AddElapsed(double seconds) { summary_.set_elapsed(elapsed() + seconds); }
  // The seconds until `max_time`; a run with no value yet is never out of time.
  double TimeLeft() const;

  // Records the results in `entry`, whose ids must be waiting and distinct, and
  // fills in its other fields. An error changes nothing; a value that
  // `fun_val_check` forbids fails the run.
  absl::Status Tell(records::Entry& entry);

  // Raises the limits that are set. An error changes nothing.
  absl::Status Extend(const v1::Options& limits);
  // Takes the known results, all or none, and then the queued points likewise.
  absl::Status Add(Addition& addition);

  // Takes a report of a waiting point, and returns whether to stop the point.
  bool Report(const v1::PointReport& report);

  // These do nothing once the run has ended.
  void SetLosses(const Pending::Losses& losses);
  void SetLoans(std::span<const records::Loan> loans);
  void SetParallelism(int parallelism);
  void SetPaused(bool paused);
  void Expire();
  void Stop();
  // Notes that points may be handed out from now on.
  void MarkSeen() { summary_.set_seen(true); }

  // Notes how long the last events took. A replay would take as long, so this
  // may bring a checkpoint forward.
  void Spent(absl::Duration time);

  bool has_change() const { return state_changed_ || !change_.puts.empty(); }
  // Whether the stored summary says that the journal may be ahead of it.
  bool is_open() const { return summary_.open(); }
  // Whether the stored summary lacks something that the journal has.
  bool summary_is_stale() const { return summary_is_stale_; }
  // Whether the next change must have a summary.
  bool needs_summary() const;

  // The records made since the last call.
  Change TakeChange();
  // The same with a summary as of `clock`, into which `extras` is merged.
  // `open` says that the session stays in memory.
  Change TakeChangeWithSummary(const v1::Session& extras, absl::Time clock,
                               bool open);

 private:
  class Restorer;

  Run(records::Definition definition, records::Summary summary);

  // Applies and journals an entry that moves the solver, and then ends the run
  // if the solver is done.
  absl::Status Advance(records::Entry& entry);
  // Applies and journals an entry that leaves the solver's points as they are.
  void Annotate(records::Entry& entry);
  // With `is_news`, the summary does not account for the entry yet.
  absl::Status Apply(const records::Entry& entry, bool is_news);
  absl::Status MoveSolver(const records::Entry& entry,
                          const core::OutputFcn& output_fcn);
  absl::Status RaiseLimits(const v1::Options& limits,
                           const core::OutputFcn& output_fcn);
  absl::Status Queue(Addition& addition);
  void ApplyReport(const v1::PointReport& report);
  void AttachReports(records::Entry& entry) const;
  // Counts an entry's results in the status.
  void Tally(const records::Entry& entry);
  void ForgetPointsThatAreGone();

  void NoteProgress(const core::OptimValues& values);
  void Publish(std::span<const double> swarm,
               std::span<const double> swarmfvals);
  void SampleSwarm(const core::OptimValues& values);
  // Brings `standing_` up to date; returns whether the best point changed.
  bool UpdateStanding();
  void FindFirstWaiting();
  void AdvanceFirstWaiting(std::span<const int64_t> answered);
  void Journal(records::Entry& entry);
  void Checkpoint();
  void ScheduleCheckpoint(int64_t state_bytes);
  void ScheduleFirstCheckpoint();
  void StoreFront();
  // Finishes the run, or fails it if there is an `error`.
  void End(const std::string& error = "");
  void PublishEnd(const core::Result& result);
  bool keeps_history() const;

  records::Definition definition_;
  records::Summary summary_;
  std::unique_ptr<core::ResumableSolver> solver_;
  Listener listener_;
  records::Standing standing_;
  Pending pending_;
  int64_t step_cost_ = 0;
  int64_t first_waiting_id_ = 0;

  Change change_;
  Curve curve_;
  std::string swarm_sample_;
  int64_t journal_size_ = 0;
  int64_t checkpoint_journal_size_ = 0;
  int64_t next_checkpoint_funccount_ = 0;
  absl::Duration work_until_checkpoint_;
  bool summary_is_stale_ = false;
  bool state_changed_ = false;
};

// A session's options, with the limits as they have been raised.
v1::Options PresentOptions(const records::Definition& definition,
                           const v1::Session& status);

// Whether a session has finished on a limit that can be raised.
bool EndedOnALimit(const records::Definition& definition,
                   const v1::Session& status);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_RUN_H_
