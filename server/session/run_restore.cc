// Brings a run back from its records.

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/session/inheritance.h"
#include "server/session/run.h"
#include "server/session/wire.h"

namespace volery::server {

class Run::Restorer {
 public:
  Restorer(Run& run, Plan& plan, const LogReader& read)
      : run_(run), plan_(plan), read_(read) {}

  absl::Status Restore() {
    const bool revived = EndedOnALimit(run_.definition_, run_.status());
    if (revived) TakeBackTheEnd();
    VOLERY_RETURN_IF_ERROR(LoadCurve());
    VOLERY_RETURN_IF_ERROR(LoadSolver());
    VOLERY_RETURN_IF_ERROR(ReplayJournal());
    if (run_.solver_ == nullptr) VOLERY_RETURN_IF_ERROR(Inherit());
    run_.UpdateStanding();
    if (!run_.solver_->done()) {
      run_.FindFirstWaiting();
      run_.ForgetPointsThatAreGone();
    } else if (!revived) {
      run_.End();
    }
    return absl::OkStatus();
  }

 private:
  static bool IsSound(const records::Standing& standing) {
    return AreCounts(
        {standing.next_id(), standing.funccount(), standing.iterations()});
  }

  // Leaves the summary and the curve as they were just before the end.
  void TakeBackTheEnd() {
    v1::Session& status = *run_.summary_.mutable_session();
    result_ = status.result();
    status.clear_result();
    status.set_state(v1::Session::STATE_RUNNING);
    status.mutable_optim_values()->set_state(v1::OptimValues::STATE_ITER);
    run_.summary_.set_curve_size(
        std::max<int64_t>(run_.summary_.curve_size() - 1, 0));
  }

  // The stored chunk may have been filled after the summary was written.
  absl::Status LoadCurve() {
    const int64_t size = run_.summary_.curve_size();
    const int rows = size % Curve::kChunkRows;
    records::CurveChunk chunk;
    VOLERY_RETURN_IF_ERROR(
        ReadMessage(read_, Log::kProgress, size / Curve::kChunkRows, chunk));
    if (chunk.rows_size() < rows) {
      return absl::DataLossError("rows of the progress curve are missing");
    }
    chunk.mutable_rows()->DeleteSubrange(rows, chunk.rows_size() - rows);
    run_.curve_ = Curve(size, chunk.SerializeAsString());
    return absl::OkStatus();
  }

  // Leaves the run without a solver if this release cannot use the state.
  absl::Status LoadSolver() {
    VOLERY_RETURN_IF_ERROR(LoadInitialSwarm());
    VOLERY_ASSIGN_OR_RETURN(
        const std::optional<std::string> header,
        ReadRecord(read_, Log::kCheckpoint, kCheckpointKey));
    VOLERY_ASSIGN_OR_RETURN(
        const std::optional<std::string> state,
        ReadRecord(read_, Log::kCheckpoint, kSolverStateKey));
    // Release 1.0 erased the state of every run that ended.
    const bool erased = result_ && state == "";
    if (erased && !run_.keeps_history()) return StartFromResult(header);
    if (erased || !header) return StartAfresh();
    if (!state) return absl::DataLossError("the solver's state is missing");
    VOLERY_RETURN_IF_ERROR(LoadCheckpoint(*header));
    auto solver =
        core::ResumableSolver::Load(plan_.problem, plan_.options, *state);
    if (solver.ok()) run_.solver_ = *std::move(solver);
    run_.ScheduleCheckpoint(state->size());
    return absl::OkStatus();
  }

  absl::Status LoadInitialSwarm() {
    records::InitialSwarm swarm;
    VOLERY_RETURN_IF_ERROR(ReadMessage(read_, Log::kInitialSwarm, 0, swarm));
    plan_.options.initial_swarm_matrix.assign(swarm.points().begin(),
                                              swarm.points().end());
    return absl::OkStatus();
  }

  absl::Status LoadCheckpoint(const std::string& bytes) {
    records::Checkpoint checkpoint;
    VOLERY_RETURN_IF_ERROR(Decode(bytes, checkpoint));
    if (!AreCounts({checkpoint.journal_size()}) ||
        !IsSound(checkpoint.standing())) {
      return absl::DataLossError("its checkpoint has impossible counts");
    }
    run_.journal_size_ = checkpoint.journal_size();
    run_.checkpoint_journal_size_ = checkpoint.journal_size();
    run_.standing_ = checkpoint.standing();
    best_points_.assign(checkpoint.best_points().begin(),
                        checkpoint.best_points().end());
    return run_.pending_.Load(checkpoint);
  }

  absl::Status StartAfresh() {
    VOLERY_ASSIGN_OR_RETURN(run_.solver_, core::ResumableSolver::Create(
                                              plan_.problem, plan_.options));
    run_.UpdateStanding();
    run_.ScheduleFirstCheckpoint();
    run_.journal_size_ = 0;
    return absl::OkStatus();
  }

  // For a run of which only the result, and maybe earlier best points, remain.
  absl::Status StartFromResult(const std::optional<std::string>& checkpoint) {
    if (checkpoint) VOLERY_RETURN_IF_ERROR(LoadCheckpoint(*checkpoint));
    run_.journal_size_ = run_.summary_.journal_size();
    records::Standing& standing = run_.standing_;
    standing.set_next_id(std::max(standing.next_id(), result_->funccount()));
    standing.set_funccount(result_->funccount());
    standing.set_iterations(result_->iterations());
    *standing.mutable_x() = result_->x();
    standing.set_fval(result_->fval());
    standing.set_violation(result_->violation());
    reason_ = "The release that ended this session kept only its best points.";
    return absl::OkStatus();
  }

  absl::Status ReplayJournal() {
    return ScanJournal(
        read_, run_.journal_size_, run_.summary_.journal_size(),
        [&](int64_t key, const records::Entry& entry) -> absl::StatusOr<bool> {
          if (!IsSound(entry.standing())) {
            return absl::DataLossError(
                absl::StrCat("journal entry ", key, " is damaged"));
          }
          if (key != run_.journal_size_) {
            reason_ = absl::StrCat("The store has lost journal entry ",
                                   run_.journal_size_,
                                   ", and the evaluations that it held.");
            DropSolver();
          }
          Replay(entry, key >= run_.summary_.journal_size());
          run_.journal_size_ = key + 1;
          return true;
        });
  }

  // `is_news` says that the summary does not account for the entry.
  void Replay(const records::Entry& entry, bool is_news) {
    run_.summary_is_stale_ |= is_news;
    if (is_news && entry.has_standing()) {
      run_.summary_.set_elapsed(entry.elapsed());
    }
    if (run_.solver_ != nullptr &&
        !(Reproduces(entry) && run_.Apply(entry, is_news).ok())) {
      DropSolver();
    }
    if (run_.solver_ == nullptr && is_news) run_.Tally(entry);
    if (!entry.has_standing()) return;
    records::Standing standing = entry.standing();
    if (standing.x().empty()) *standing.mutable_x() = run_.standing_.x();
    run_.standing_ = std::move(standing);
  }

  void DropSolver() {
    if (run_.solver_ == nullptr) return;
    best_points_ =
        run_.solver_->BestPoints(plan_.options.swarm_size.value_or(1));
    run_.solver_.reset();
  }

  // Whether the solver stands where it stood when the entry was made.
  bool Reproduces(const records::Entry& entry) {
    if (entry.parallelism() > kMaxParallelism || !AllFit(entry.queued())) {
      return false;
    }
    if (entry.known()) {
      return !entry.ids().empty() && entry.ids(0) == run_.solver_->next_id() &&
             AllFit(entry.points());
    }
    if (entry.ids().empty()) return true;
    points_.clear();
    for (const int64_t id : entry.ids()) {
      const std::span<const double> point = run_.Point(id);
      if (point.empty()) return false;
      points_.insert(points_.end(), point.begin(), point.end());
    }
    return Digest(points_) == entry.digest();
  }

  bool AllFit(const google::protobuf::RepeatedField<double>& points) {
    const size_t nvars = plan_.problem.variables.size();
    if (points.size() % nvars != 0) return false;
    for (size_t at = 0; at < points.size(); at += nvars) {
      points_.assign(points.begin() + at, points.begin() + at + nvars);
      if (!core::FitPoint(plan_.problem, points_) ||
          !std::ranges::equal(points_, AsSpan(points).subspan(at, nvars))) {
        return false;
      }
    }
    return true;
  }

  absl::Status Inherit() {
    VOLERY_ASSIGN_OR_RETURN(
        run_.solver_, InheritSolver(plan_, run_.standing_, best_points_,
                                    run_.checkpoint_journal_size_, read_));
    run_.pending_ = {};
    if (run_.status().has_options() &&
        !run_.RaiseLimits(run_.status().options(), nullptr).ok()) {
      return absl::DataLossError("its raised limits cannot be applied");
    }
    run_.summary_.mutable_session()->add_notices(
        absl::StrCat(reason_, " After evaluation ", run_.standing_.funccount(),
                     " the run goes on from its best points."));
    run_.UpdateStanding();
    run_.Checkpoint();
    return absl::OkStatus();
  }

  Run& run_;
  Plan& plan_;
  const LogReader& read_;
  // Of a run that had ended.
  std::optional<v1::Result> result_;
  // Why there is no solver.
  std::string reason_ =
      "This release of the algorithm does not reproduce the stored points, but "
      "the history is whole.";
  std::vector<double> best_points_;
  std::vector<double> points_;
};

absl::StatusOr<std::unique_ptr<Run>> Run::Restore(Plan plan,
                                                  records::Summary summary,
                                                  const LogReader& read) {
  std::unique_ptr<Run> run(new Run(plan.definition, std::move(summary)));
  run->step_cost_ = core::EstimateStepCost(plan.problem, plan.options);
  VOLERY_RETURN_IF_ERROR(Restorer(*run, plan, read).Restore());
  return run;
}

}  // namespace volery::server
