// The records that a run writes: its journal, checkpoints, progress and end.

#include <algorithm>
#include <utility>

#include "server/session/conversions.h"
#include "server/session/run.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr size_t kMaxSampleRows = 500;
constexpr size_t kMaxSampleCells = 100'000;
constexpr int64_t kMaxBestPoints = 100;
// Past so many answered ids in a row, listing the waiting ones is quicker.
constexpr int kMaxIdsToTry = 10'000;

// A checkpoint comes after this many evaluations, or after points that are
// this many times its size, whichever is later. The first bounds the time to
// resume, the second the share of time spent on checkpoints.
constexpr int64_t kMinCheckpointEvaluations = 10'000;
constexpr int64_t kCheckpointAmortization = 20;
// Where steps are slow, it comes after this much work, or after that many times
// the time that it takes to store.
constexpr absl::Duration kMinCheckpointWork = absl::Seconds(1);
constexpr double kStoredBytesPerSecond = 100e6;

core::Algorithm AlgorithmOf(const records::Definition& definition) {
  return static_cast<core::Algorithm>(definition.options().algorithm());
}

}  // namespace

void Run::NoteProgress(const core::OptimValues& values) {
  FromCore(values, *summary_.mutable_session()->mutable_optim_values());
  Publish(values.swarm, values.swarmfvals);
  if (swarm_sample_.empty() ||
      values.state == core::OptimValues::State::kDone) {
    SampleSwarm(values);
  }
}

void Run::Publish(std::span<const double> swarm,
                  std::span<const double> swarmfvals) {
  v1::OptimValues& values = *summary_.mutable_session()->mutable_optim_values();
  values.set_elapsed(elapsed());
  curve_.Add(values, change_);
  if (listener_) listener_(values, swarm, swarmfvals);
}

void Run::SampleSwarm(const core::OptimValues& values) {
  const size_t nvars = definition_.problem().nvars();
  const size_t rows = std::min({values.swarmfvals.size(), kMaxSampleRows,
                                std::max<size_t>(kMaxSampleCells / nvars, 1)});
  if (rows == 0) return;
  v1::OptimValues sample = status().optim_values();
  Append(values.swarm.first(rows * nvars), sample.mutable_swarm());
  Append(values.swarmfvals.first(rows), sample.mutable_swarmfvals());
  sample.SerializeToString(&swarm_sample_);
}

bool Run::UpdateStanding() {
  const core::Result best = solver_->result();
  standing_.set_next_id(solver_->next_id());
  standing_.set_funccount(best.funccount);
  standing_.set_iterations(best.iterations);
  standing_.set_fval(best.fval);
  standing_.set_violation(best.violation);
  if (std::ranges::equal(best.x, standing_.x())) return false;
  standing_.mutable_x()->Assign(best.x.begin(), best.x.end());
  return true;
}

void Run::FindFirstWaiting() {
  const std::vector<int64_t> waiting = WaitingIds();
  first_waiting_id_ = waiting.empty() ? next_id() : waiting.front();
}

void Run::AdvanceFirstWaiting(std::span<const int64_t> answered) {
  // Values mostly come in order, and then the next id is the first that waits.
  for (const int64_t id : answered) {
    if (id == first_waiting_id_) ++first_waiting_id_;
  }
  for (int tries = 0;
       first_waiting_id_ < next_id() && Point(first_waiting_id_).empty();
       ++first_waiting_id_) {
    if (++tries == kMaxIdsToTry) {
      FindFirstWaiting();
      break;
    }
  }
}

void Run::Journal(records::Entry& entry) {
  // The points that waited at the end wait again if the run is extended.
  if (!solver_->done()) AdvanceFirstWaiting(AsSpan(entry.ids()));
  entry.set_first_waiting_id(first_waiting_id_);
  change_.puts.push_back(
      {Log::kJournal, journal_size_++, entry.SerializeAsString()});
  summary_is_stale_ = true;
}

void Run::Checkpoint() {
  records::Checkpoint checkpoint;
  checkpoint.set_revision(core::Revision(AlgorithmOf(definition_)));
  checkpoint.set_journal_size(journal_size_);
  *checkpoint.mutable_standing() = standing_;
  Append(solver_->BestPoints(kMaxBestPoints), checkpoint.mutable_best_points());
  pending_.Save(checkpoint);
  std::string state = solver_->Save();
  ScheduleCheckpoint(state.size());
  change_.puts.push_back(
      {Log::kCheckpoint, kCheckpointKey, checkpoint.SerializeAsString()});
  change_.puts.push_back({Log::kCheckpoint, kSolverStateKey, std::move(state)});
  StoreFront();
  checkpoint_journal_size_ = journal_size_;
  if (!keeps_history()) change_.trim_journal_before = journal_size_;
  // Replay starts here from now on, so the summary must not be older.
  state_changed_ = true;
}

void Run::ScheduleCheckpoint(int64_t state_bytes) {
  // A point costs about as much again as three variables to store and replay.
  const int64_t point_bytes =
      sizeof(double) * (definition_.problem().nvars() + 3);
  next_checkpoint_funccount_ =
      standing_.funccount() +
      std::max(kMinCheckpointEvaluations,
               kCheckpointAmortization * state_bytes / point_bytes);
  work_until_checkpoint_ = std::max(
      kMinCheckpointWork, absl::Seconds(kCheckpointAmortization * state_bytes /
                                        kStoredBytesPerSecond));
}

void Run::ScheduleFirstCheckpoint() {
  // Positions, velocities and personal bests make up most of a swarm's state.
  ScheduleCheckpoint(3 * sizeof(double) * definition_.problem().nvars() *
                     definition_.options().swarm_size());
}

void Run::Spent(absl::Duration time) {
  if (ended() || journal_size_ == checkpoint_journal_size_) return;
  work_until_checkpoint_ -= time;
  if (work_until_checkpoint_ <= absl::ZeroDuration()) Checkpoint();
}

void Run::StoreFront() {
  if (definition_.problem().objectives().empty()) return;
  const core::Front now = front();
  records::Front record;
  record.mutable_ids()->Assign(now.ids.begin(), now.ids.end());
  Append(now.points, record.mutable_points());
  Append(now.fvals, record.mutable_fvals());
  change_.puts.push_back(
      {Log::kCheckpoint, kFrontKey, record.SerializeAsString()});
}

void Run::End(const std::string& error) {
  v1::Session& status = *summary_.mutable_session();
  const core::Result result = solver_->result();
  if (error.empty()) FromCore(result, *status.mutable_result());
  status.set_error(error);
  status.set_state(error.empty() ? v1::Session::STATE_FINISHED
                                 : v1::Session::STATE_FAILED);
  if (status.optim_values().state() != v1::OptimValues::STATE_DONE) {
    PublishEnd(result);
  }
  // A run that may be extended keeps the means to restore its solver.
  const bool may_go_on = EndedOnALimit(definition_, status);
  if (may_go_on && !keeps_history()) {
    Checkpoint();
  } else {
    StoreFront();
  }
  if (!may_go_on) {
    change_.puts.push_back({Log::kCheckpoint, kSolverStateKey, ""});
    if (!keeps_history()) change_.trim_journal_before = journal_size_;
  }
  solver_.reset();
  pending_ = {};
  state_changed_ = true;
}

void Run::PublishEnd(const core::Result& result) {
  const bool has_mean = status().has_optim_values();
  v1::OptimValues& done = *summary_.mutable_session()->mutable_optim_values();
  if (!has_mean) done.set_meanfval(kNaN);
  done.set_state(v1::OptimValues::STATE_DONE);
  done.set_iteration(result.iterations);
  done.set_funccount(result.funccount);
  done.mutable_bestx()->Assign(result.x.begin(), result.x.end());
  done.set_bestfval(result.fval);
  done.set_violation(result.violation);
  done.set_front_size(std::ssize(front().ids));
  Publish({}, {});
}

bool Run::needs_summary() const {
  return state_changed_ || (summary_is_stale_ && !summary_.open());
}

Change Run::TakeChange() { return std::exchange(change_, {}); }

Change Run::TakeChangeWithSummary(const v1::Session& extras, absl::Time clock,
                                  bool open) {
  if (!open && !ended()) StoreFront();
  curve_.Flush(change_);
  if (!swarm_sample_.empty()) {
    change_.puts.push_back({Log::kSwarm, 0, std::exchange(swarm_sample_, {})});
  }
  summary_.set_journal_size(journal_size_);
  summary_.set_curve_size(curve_.size());
  summary_.set_clock(absl::ToUnixMicros(clock));
  summary_.set_asked_count(pending_.lent_count());
  summary_.set_open(open && !ended());
  summary_.set_revision(core::Revision(AlgorithmOf(definition_)));
  records::Summary summary = summary_;
  summary.mutable_session()->clear_update_time();
  summary.mutable_session()->MergeFrom(extras);
  change_.summary = summary.SerializeAsString();
  summary_is_stale_ = state_changed_ = false;
  return TakeChange();
}

}  // namespace volery::server
