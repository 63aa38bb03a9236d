#include "server/session/run.h"

#include <xxhash.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/session/conversions.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr int kRecentFailures = 10;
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

core::Algorithm AlgorithmOf(const records::Definition& definition) {
  return static_cast<core::Algorithm>(definition.options().algorithm());
}

}  // namespace

uint64_t Digest(std::span<const double> points) {
  return XXH3_64bits(points.data(), points.size_bytes());
}

Run::Run(records::Definition definition, records::Summary summary)
    : definition_(std::move(definition)),
      summary_(std::move(summary)),
      journal_size_(summary_.journal_size()) {
  summary_.mutable_session()->clear_workers();
  summary_.mutable_session()->clear_worker_count();
}

absl::StatusOr<std::unique_ptr<Run>> Run::Start(const Plan& plan) {
  std::unique_ptr<Run> run(new Run(plan.definition, {}));
  VOLERY_ASSIGN_OR_RETURN(
      run->solver_, core::ResumableSolver::Create(plan.problem, plan.options));
  v1::Session& status = *run->summary_.mutable_session();
  status.set_state(v1::Session::STATE_RUNNING);
  for (const std::string& notice : run->solver_->notices()) {
    status.add_notices(notice);
  }
  if (!plan.options.initial_swarm_matrix.empty()) {
    records::InitialSwarm swarm;
    Append(plan.options.initial_swarm_matrix, swarm.mutable_points());
    run->change_.puts.push_back(
        {Log::kInitialSwarm, 0, swarm.SerializeAsString()});
  }
  run->state_changed_ = true;
  run->UpdateStanding();
  // Positions, velocities and personal bests make up most of a swarm's state.
  run->ScheduleCheckpoint(3 * sizeof(double) * plan.problem.variables.size() *
                          plan.options.swarm_size.value_or(0));
  if (run->solver_->done()) run->End();
  return run;
}

std::unique_ptr<Run> Run::Ended(records::Definition definition,
                                records::Summary summary) {
  return std::unique_ptr<Run>(
      new Run(std::move(definition), std::move(summary)));
}

void Run::CopyPoints(std::span<const int64_t> ids,
                     google::protobuf::RepeatedField<double>& out) const {
  if (const std::span<const double> all = Points(ids); !all.empty()) {
    return Append(all, &out);
  }
  out.Reserve(out.size() + ids.size() * definition_.problem().nvars());
  for (const int64_t id : ids) Append(Point(id), &out);
}

std::vector<int64_t> Run::WaitingIds() const {
  return ended() ? std::vector<int64_t>() : solver_->WaitingIds();
}

int Run::losses(int64_t id) const {
  const auto found = losses_.find(id);
  return found == losses_.end() ? 0 : found->second;
}

void Run::SetLosses(const absl::flat_hash_map<int64_t, int>& losses) {
  if (losses.empty() || ended()) return;
  records::Entry entry;
  entry.mutable_losses()->insert(losses.begin(), losses.end());
  ApplyLosses(entry);
  Journal(entry);
}

absl::Status Run::Tell(records::Entry& entry) {
  std::span<const double> points = Points(AsSpan(entry.ids()));
  if (points.empty() || keeps_history()) {
    CopyPoints(AsSpan(entry.ids()), *entry.mutable_points());
    points = AsSpan(entry.points());
  }
  entry.set_digest(Digest(points));
  if (!keeps_history()) entry.clear_points();
  entry.set_iteration(solver_->open_iteration());
  entry.set_elapsed(elapsed());

  const absl::Status told = Apply(entry, /*report=*/true);
  if (absl::IsFailedPrecondition(told)) {
    const std::string reason =
        entry.failures().empty() ? "" : ": " + entry.failures(0).reason();
    End(absl::StrCat(told.message(), reason));
    return absl::OkStatus();
  }
  VOLERY_RETURN_IF_ERROR(told);

  const bool improved = UpdateStanding();
  *entry.mutable_standing() = standing_;
  if (!improved) entry.mutable_standing()->clear_x();
  Journal(entry);
  if (solver_->done()) {
    End();
  } else if (standing_.funccount() >= next_checkpoint_funccount_) {
    Checkpoint();
  }
  return absl::OkStatus();
}

absl::Status Run::Apply(const records::Entry& entry, bool report) {
  const core::Results results{AsSpan(entry.ids()), AsSpan(entry.values()),
                              AsSpan(entry.constraints()),
                              AsSpan(entry.equalities()), entry.elapsed()};
  VOLERY_RETURN_IF_ERROR(
      solver_->Tell(results, [this, report](const core::OptimValues& values) {
        if (report) Report(values);
        return false;
      }));
  if (report) NoteFailures(entry);
  if (has_losses()) {
    for (const int64_t id : entry.ids()) losses_.erase(id);
  }
  return absl::OkStatus();
}

void Run::Report(const core::OptimValues& values) {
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

void Run::NoteFailures(const records::Entry& entry) {
  const int64_t failed = std::ranges::count_if(
      entry.values(), [](double value) { return std::isnan(value); });
  if (failed == 0) return;
  v1::Session& status = *summary_.mutable_session();
  status.set_failure_count(status.failure_count() + failed);
  auto& recent = *status.mutable_recent_failures();
  recent.MergeFrom(entry.failures());
  recent.DeleteSubrange(0, std::max(recent.size() - kRecentFailures, 0));
}

void Run::ApplyLosses(const records::Entry& entry) {
  for (const auto& [id, count] : entry.losses()) {
    if (count > 0) {
      losses_[id] = count;
    } else {
      losses_.erase(id);
    }
  }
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

void Run::Journal(records::Entry& entry) {
  // Values mostly come in order, and then the next id is the first that waits.
  for (const int64_t id : entry.ids()) {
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
  entry.set_first_waiting_id(first_waiting_id_);
  std::string record = spare_record_.Take(entry.ByteSizeLong());
  entry.SerializeWithCachedSizesToArray(
      reinterpret_cast<uint8_t*>(record.data()));
  change_.puts.push_back({Log::kJournal, journal_size_++, std::move(record)});
  summary_is_stale_ = true;
}

void Run::Checkpoint() {
  records::Checkpoint checkpoint;
  checkpoint.set_revision(core::Revision(AlgorithmOf(definition_)));
  checkpoint.set_journal_size(journal_size_);
  *checkpoint.mutable_standing() = standing_;
  Append(solver_->BestPoints(kMaxBestPoints), checkpoint.mutable_best_points());
  checkpoint.mutable_losses()->insert(losses_.begin(), losses_.end());
  std::string state = solver_->Save();
  ScheduleCheckpoint(state.size());
  change_.puts.push_back({Log::kCheckpoint, 0, checkpoint.SerializeAsString()});
  change_.puts.push_back({Log::kCheckpoint, 1, std::move(state)});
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
}

void Run::SetPaused(bool paused) {
  if (ended()) return;
  summary_.mutable_session()->set_state(paused ? v1::Session::STATE_PAUSED
                                               : v1::Session::STATE_RUNNING);
  state_changed_ = true;
}

void Run::Stop() {
  if (ended()) return;
  solver_->Stop();
  End();
}

void Run::End(const std::string& error) {
  v1::Session& status = *summary_.mutable_session();
  const core::Result result = solver_->result();
  if (error.empty()) FromCore(result, *status.mutable_result());
  status.set_error(error);
  status.set_state(error.empty() ? v1::Session::STATE_FINISHED
                                 : v1::Session::STATE_FAILED);
  if (status.optim_values().state() != v1::OptimValues::STATE_DONE) {
    const bool has_mean = status.has_optim_values();
    v1::OptimValues& done = *status.mutable_optim_values();
    if (!has_mean) done.set_meanfval(std::numeric_limits<double>::quiet_NaN());
    done.set_state(v1::OptimValues::STATE_DONE);
    done.set_iteration(result.iterations);
    done.set_funccount(result.funccount);
    done.mutable_bestx()->Assign(result.x.begin(), result.x.end());
    done.set_bestfval(result.fval);
    done.set_violation(result.violation);
    Publish({}, {});
  }
  solver_.reset();
  change_.puts.push_back({Log::kCheckpoint, 1, ""});
  if (!keeps_history()) change_.trim_journal_before = journal_size_;
  state_changed_ = true;
}

bool Run::keeps_history() const {
  return definition_.options().history() != v1::HISTORY_SUMMARY;
}

bool Run::needs_summary() const {
  return state_changed_ || (summary_is_stale_ && !summary_.open());
}

Change Run::TakeChange() { return std::exchange(change_, {}); }

Change Run::TakeChangeWithSummary(const v1::Session& extras, bool open) {
  curve_.Flush(change_);
  if (!swarm_sample_.empty()) {
    change_.puts.push_back({Log::kSwarm, 0, std::exchange(swarm_sample_, {})});
  }
  summary_.set_journal_size(journal_size_);
  summary_.set_curve_size(curve_.size());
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
