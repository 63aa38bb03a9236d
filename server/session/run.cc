// The changes to a run.

#include "server/session/run.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/session/conversions.h"
#include "server/session/notes.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr int kRecentFailures = 10;

// Makes ids that count from 0 count from `first`.
void Renumber(int64_t first, records::Entry& entry) {
  for (int64_t& id : *entry.mutable_ids()) id += first;
  for (int64_t& id : *entry.mutable_stopped()) id += first;
  for (v1::Evaluation& note : *entry.mutable_notes()) {
    note.set_id(note.id() + first);
  }
}

}  // namespace

v1::Options PresentOptions(const records::Definition& definition,
                           const v1::Session& status) {
  v1::Options options = definition.options();
  options.MergeFrom(status.options());
  return options;
}

bool EndedOnALimit(const records::Definition& definition,
                   const v1::Session& status) {
  constexpr int kConverged = 1;
  constexpr int kOutOfTime = -5;
  if (status.state() != v1::Session::STATE_FINISHED) return false;
  const v1::Result& result = status.result();
  if (result.exitflag() != kConverged) {
    return result.exitflag() == 0 || result.exitflag() == kOutOfTime;
  }
  // The verdict may rest on an iteration that the budget cut short.
  const v1::Options options = PresentOptions(definition, status);
  return options.has_max_function_evaluations() &&
         result.funccount() >= options.max_function_evaluations();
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
  run->step_cost_ = core::EstimateStepCost(plan.problem, plan.options);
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
  run->ScheduleFirstCheckpoint();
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

double Run::TimeLeft() const {
  const v1::Options& raised = status().options();
  const v1::Options& options =
      raised.has_max_time() ? raised : definition_.options();
  if (!options.has_max_time()) return core::kInfinity;
  const double left = options.max_time() - elapsed();
  return standing_.funccount() > 0 ? left : std::max(left, 0.0);
}

absl::Status Run::Tell(records::Entry& entry) {
  std::span<const double> points = Points(AsSpan(entry.ids()));
  if (points.empty() || keeps_history()) {
    CopyPoints(AsSpan(entry.ids()), *entry.mutable_points());
    points = AsSpan(entry.points());
  }
  entry.set_digest(Digest(points));
  if (keeps_history()) {
    AttachReports(entry);
    TrimAttributes(status(), entry);
  } else {
    entry.clear_points();
    entry.clear_notes();
    entry.clear_durations();
    entry.clear_worker();
  }
  absl::Status told = Advance(entry);
  if (!absl::IsFailedPrecondition(told)) return told;
  const std::string reason =
      entry.failures().empty() ? "" : ": " + entry.failures(0).reason();
  End(absl::StrCat(told.message(), reason));
  return absl::OkStatus();
}

void Run::AttachReports(records::Entry& entry) const {
  if (pending_.empty()) return;
  absl::flat_hash_map<int64_t, v1::Evaluation*> notes;
  for (v1::Evaluation& note : *entry.mutable_notes()) notes[note.id()] = &note;
  for (const int64_t id : entry.ids()) {
    if (pending_.reports(id).steps().empty()) continue;
    v1::Evaluation& note = notes.contains(id) ? *notes[id] : *entry.add_notes();
    note.set_id(id);
    pending_.CopyReports(id, note);
  }
}

absl::Status Run::Extend(const v1::Options& limits) {
  records::Entry entry;
  *entry.mutable_limits() = limits;
  VOLERY_RETURN_IF_ERROR(Advance(entry));
  summary_.mutable_session()->mutable_options()->MergeFrom(limits);
  state_changed_ = true;
  return absl::OkStatus();
}

absl::Status Run::Add(Addition& addition) {
  if (records::Entry& known = addition.known; !known.ids().empty()) {
    Renumber(next_id(), known);
    known.set_known(true);
    known.set_unseen(!summary_.seen() && standing_.funccount() == 0);
    if (!keeps_history()) known.clear_notes();
    TrimAttributes(status(), known);
    VOLERY_RETURN_IF_ERROR(Advance(known));
  }
  absl::Status status = Queue(addition);
  NoteUnfit(addition.ledger.unfit_count(), *summary_.mutable_session());
  change_.puts.push_back(
      {Log::kCheckpoint, kAdditionsKey, addition.ledger.SerializeAsString()});
  state_changed_ = true;
  return status;
}

absl::Status Run::Queue(Addition& addition) {
  if (addition.queued.queued().empty()) return absl::OkStatus();
  if (ended()) {
    return absl::FailedPreconditionError(
        "the known results ended the session, so no points were queued");
  }
  VOLERY_RETURN_IF_ERROR(Advance(addition.queued));
  records::Additions& ledger = addition.ledger;
  ledger.add_requests(addition.queue_digest);
  ledger.set_queued_count(ledger.queued_count() +
                          addition.response.queued_count());
  return absl::OkStatus();
}

bool Run::Report(const v1::PointReport& report) {
  if (pending_.WouldKeep(report)) {
    records::Entry entry;
    *entry.mutable_report() = report;
    Annotate(entry);
  }
  return pending_.IsStopped(report);
}

void Run::SetLosses(const Pending::Losses& losses) {
  if (losses.empty() || ended()) return;
  records::Entry entry;
  entry.mutable_losses()->insert(losses.begin(), losses.end());
  Annotate(entry);
}

void Run::SetLoans(std::span<const records::Loan> loans) {
  if (loans.empty() || ended()) return;
  records::Entry entry;
  entry.mutable_loans()->Add(loans.begin(), loans.end());
  Annotate(entry);
  // The summary's clock says since when a point has been out.
  state_changed_ = true;
}

void Run::SetParallelism(int parallelism) {
  if (this->parallelism() == 0 || this->parallelism() == parallelism) return;
  records::Entry entry;
  entry.set_parallelism(parallelism);
  Advance(entry).IgnoreError();  // It cannot fail.
}

void Run::SetPaused(bool paused) {
  if (ended()) return;
  summary_.mutable_session()->set_state(paused ? v1::Session::STATE_PAUSED
                                               : v1::Session::STATE_RUNNING);
  state_changed_ = true;
}

void Run::Expire() {
  if (ended()) return;
  records::Entry entry;
  entry.set_expired(true);
  Advance(entry).IgnoreError();  // It cannot fail.
}

void Run::Stop() {
  if (ended()) return;
  solver_->Stop();
  End();
}

absl::Status Run::Advance(records::Entry& entry) {
  entry.set_iteration(solver_->open_iteration());
  entry.set_elapsed(elapsed());
  VOLERY_RETURN_IF_ERROR(Apply(entry, /*is_news=*/true));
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

void Run::Annotate(records::Entry& entry) {
  Apply(entry, /*is_news=*/true).IgnoreError();  // Only the solver can refuse.
  Journal(entry);
}

absl::Status Run::Apply(const records::Entry& entry, bool is_news) {
  VOLERY_RETURN_IF_ERROR(
      MoveSolver(entry, [this, is_news](const core::OptimValues& values) {
        if (is_news) NoteProgress(values);
        return false;
      }));
  if (entry.has_report()) ApplyReport(entry.report());
  if (is_news) Tally(entry);
  pending_.Apply(entry);
  return absl::OkStatus();
}

absl::Status Run::MoveSolver(const records::Entry& entry,
                             const core::OutputFcn& output_fcn) {
  if (entry.known()) {
    VOLERY_RETURN_IF_ERROR(
        solver_->Add({AsSpan(entry.points()), AsSpan(entry.values()),
                      AsSpan(entry.constraints()), AsSpan(entry.equalities())},
                     entry.unseen()));
    if (!solver_->done()) ForgetPointsThatAreGone();
  } else if (!entry.ids().empty()) {
    return solver_->Tell(
        {AsSpan(entry.ids()), AsSpan(entry.values()),
         AsSpan(entry.constraints()), AsSpan(entry.equalities()),
         entry.elapsed(), AsSpan(entry.stopped())},
        output_fcn);
  } else if (entry.has_limits()) {
    return RaiseLimits(entry.limits(), output_fcn);
  } else if (!entry.queued().empty()) {
    VOLERY_ASSIGN_OR_RETURN(const std::vector<int64_t> ids,
                            solver_->Queue(AsSpan(entry.queued())));
    pending_.AddQueued(ids);
  } else if (entry.parallelism() > 0) {
    solver_->SetParallelism(entry.parallelism(), output_fcn);
  } else if (entry.expired()) {
    solver_->Expire();
  }
  return absl::OkStatus();
}

absl::Status Run::RaiseLimits(const v1::Options& limits,
                              const core::OutputFcn& output_fcn) {
  const bool had_ended = solver_->done();
  const core::Options raised = ToCore(limits);
  VOLERY_RETURN_IF_ERROR(solver_->Extend(
      {raised.max_function_evaluations, raised.max_iterations, raised.max_time},
      output_fcn));
  if (had_ended) {
    // Whoever had a point was told that the session was over.
    pending_.RecallLoans();
    if (!solver_->done()) ForgetPointsThatAreGone();
  }
  return absl::OkStatus();
}

void Run::ForgetPointsThatAreGone() {
  pending_.Retain([this](int64_t id) { return !Point(id).empty(); });
}

void Run::ApplyReport(const v1::PointReport& report) {
  const int64_t id = report.id();
  const bool is_new_attempt = pending_.Keep(report);
  // For a new attempt the solver forgets all, so it hears the others again.
  const records::Reports& kept = pending_.reports(id);
  bool stop = false;
  for (int i = is_new_attempt ? 0 : kept.steps_size() - 1;
       i < kept.steps_size(); ++i) {
    stop = solver_->Report(id, kept.steps(i), kept.values(i));
  }
  if (stop) pending_.MarkStopped(report);
}

void Run::Tally(const records::Entry& entry) {
  v1::Session& status = *summary_.mutable_session();
  NoteAttributes(entry, status);
  if (entry.known()) {
    status.set_known_count(status.known_count() + entry.ids_size());
    return;
  }
  const int64_t without_value =
      std::ranges::count_if(entry.values(),
                            [](double value) { return std::isnan(value); }) /
      ValueCount(definition_.problem());
  if (without_value == 0) return;
  status.set_stopped_count(status.stopped_count() + entry.stopped_size());
  status.set_failure_count(
      status.failure_count() +
      std::max<int64_t>(without_value - entry.stopped_size(), 0));
  auto& recent = *status.mutable_recent_failures();
  recent.MergeFrom(entry.failures());
  recent.DeleteSubrange(0, std::max(recent.size() - kRecentFailures, 0));
}

bool Run::keeps_history() const {
  return definition_.options().history() != v1::HISTORY_SUMMARY;
}

}  // namespace volery::server
