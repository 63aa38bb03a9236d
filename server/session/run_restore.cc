// Brings a run back from its records.

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/session/run.h"
#include "server/session/wire.h"

namespace volery::server {

class Run::Restorer {
 public:
  Restorer(Run& run, Plan& plan, const LogReader& read)
      : run_(run), plan_(plan), read_(read) {}

  absl::Status Restore() {
    VOLERY_RETURN_IF_ERROR(LoadCurve());
    VOLERY_RETURN_IF_ERROR(LoadSolver());
    VOLERY_RETURN_IF_ERROR(ReplayJournal());
    if (run_.solver_ == nullptr) VOLERY_RETURN_IF_ERROR(Inherit());
    run_.UpdateStanding();
    run_.FindFirstWaiting();
    if (run_.solver_->done()) run_.End();
    return absl::OkStatus();
  }

 private:
  static constexpr int kEntriesPerRead = 256;

  static bool IsSound(const records::Standing& standing) {
    return AreCounts(
        {standing.next_id(), standing.funccount(), standing.iterations()});
  }

  absl::StatusOr<std::optional<std::string>> ReadOne(Log log, int64_t key) {
    VOLERY_ASSIGN_OR_RETURN(std::vector<Record> records, read_(log, key, 1));
    if (records.empty() || records[0].key != key) return std::nullopt;
    return std::move(records[0].data);
  }

  // The stored chunk may have been filled after the summary was written.
  absl::Status LoadCurve() {
    const int64_t size = run_.summary_.curve_size();
    const int rows = size % Curve::kChunkRows;
    VOLERY_ASSIGN_OR_RETURN(const std::optional<std::string> bytes,
                            ReadOne(Log::kProgress, size / Curve::kChunkRows));
    records::CurveChunk chunk;
    VOLERY_RETURN_IF_ERROR(Decode(bytes.value_or(""), chunk));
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
    VOLERY_ASSIGN_OR_RETURN(const std::optional<std::string> bytes,
                            ReadOne(Log::kCheckpoint, 0));
    if (!bytes) return StartAfresh();
    records::Checkpoint checkpoint;
    VOLERY_RETURN_IF_ERROR(Decode(*bytes, checkpoint));
    if (!AreCounts({checkpoint.journal_size()}) ||
        !IsSound(checkpoint.standing())) {
      return absl::DataLossError("its checkpoint has impossible counts");
    }
    run_.journal_size_ = checkpoint.journal_size();
    run_.standing_ = checkpoint.standing();
    run_.losses_.insert(checkpoint.losses().begin(), checkpoint.losses().end());
    best_points_.assign(checkpoint.best_points().begin(),
                        checkpoint.best_points().end());
    if (checkpoint.revision() != core::Revision(plan_.options.algorithm)) {
      return absl::OkStatus();
    }
    VOLERY_ASSIGN_OR_RETURN(const std::optional<std::string> state,
                            ReadOne(Log::kCheckpoint, 1));
    if (!state) return absl::DataLossError("the solver's state is missing");
    auto solver =
        core::ResumableSolver::Load(plan_.problem, plan_.options, *state);
    if (solver.ok()) run_.solver_ = *std::move(solver);
    run_.ScheduleCheckpoint(state->size());
    return absl::OkStatus();
  }

  absl::Status LoadInitialSwarm() {
    VOLERY_ASSIGN_OR_RETURN(const std::optional<std::string> bytes,
                            ReadOne(Log::kInitialSwarm, 0));
    if (!bytes) return absl::OkStatus();
    records::InitialSwarm swarm;
    VOLERY_RETURN_IF_ERROR(Decode(*bytes, swarm));
    plan_.options.initial_swarm_matrix.assign(swarm.points().begin(),
                                              swarm.points().end());
    return absl::OkStatus();
  }

  absl::Status StartAfresh() {
    VOLERY_ASSIGN_OR_RETURN(const std::unique_ptr<Run> fresh, Start(plan_));
    run_.solver_ = std::move(fresh->solver_);
    run_.standing_ = fresh->standing_;
    run_.next_checkpoint_funccount_ = fresh->next_checkpoint_funccount_;
    run_.journal_size_ = 0;
    return absl::OkStatus();
  }

  absl::Status ReplayJournal() {
    records::Entry entry;
    for (;;) {
      VOLERY_ASSIGN_OR_RETURN(
          const std::vector<Record> records,
          read_(Log::kJournal, run_.journal_size_, kEntriesPerRead));
      if (records.empty()) break;
      for (const Record& record : records) {
        if (record.key != run_.journal_size_) return MissingEntry();
        VOLERY_RETURN_IF_ERROR(Decode(record.data, entry));
        if (!IsSound(entry.standing())) return MissingEntry();
        Replay(entry, record.key >= run_.summary_.journal_size());
        ++run_.journal_size_;
      }
    }
    if (run_.journal_size_ < run_.summary_.journal_size()) {
      return MissingEntry();
    }
    return absl::OkStatus();
  }

  absl::Status MissingEntry() const {
    return absl::DataLossError(absl::StrCat(
        "journal entry ", run_.journal_size_, " is missing or damaged"));
  }

  // `is_news` says that the summary does not account for the entry.
  void Replay(const records::Entry& entry, bool is_news) {
    run_.summary_is_stale_ |= is_news;
    run_.ApplyLosses(entry);
    if (entry.ids().empty()) return;
    if (is_news) run_.summary_.set_elapsed(entry.elapsed());
    if (run_.solver_ != nullptr &&
        !(Reproduces(entry) && run_.Apply(entry, is_news).ok())) {
      best_points_ =
          run_.solver_->BestPoints(plan_.options.swarm_size.value_or(1));
      run_.solver_.reset();
    }
    if (run_.solver_ == nullptr && is_news) run_.NoteFailures(entry);
    records::Standing standing = entry.standing();
    if (standing.x().empty()) *standing.mutable_x() = run_.standing_.x();
    run_.standing_ = std::move(standing);
  }

  bool Reproduces(const records::Entry& entry) {
    points_.clear();
    for (const int64_t id : entry.ids()) {
      const std::span<const double> point = run_.Point(id);
      if (point.empty()) return false;
      points_.insert(points_.end(), point.begin(), point.end());
    }
    return Digest(points_) == entry.digest();
  }

  absl::Status Inherit() {
    const records::Standing& standing = run_.standing_;
    core::Inheritance inheritance{.next_id = standing.next_id()};
    core::Result& best = inheritance.best;
    best.x.assign(standing.x().begin(), standing.x().end());
    best.fval = standing.fval();
    best.violation = standing.violation();
    best.feasible = !best.x.empty() && best.violation == 0;
    best.iterations = standing.iterations();
    best.funccount = standing.funccount();
    inheritance.points = best.x;
    inheritance.points.insert(inheritance.points.end(), best_points_.begin(),
                              best_points_.end());
    auto solver = core::ResumableSolver::Inherit(plan_.problem, plan_.options,
                                                 inheritance);
    if (!solver.ok()) return absl::DataLossError(solver.status().message());
    run_.solver_ = *std::move(solver);
    run_.losses_.clear();
    run_.summary_.mutable_session()->add_notices(absl::StrCat(
        "This release of the algorithm does not reproduce the stored points. "
        "The history is whole, and after evaluation ",
        best.funccount, " the run goes on from its best points."));
    run_.UpdateStanding();
    run_.Checkpoint();
    return absl::OkStatus();
  }

  Run& run_;
  Plan& plan_;
  const LogReader& read_;
  std::vector<double> best_points_;
  std::vector<double> points_;
};

absl::StatusOr<std::unique_ptr<Run>> Run::Restore(Plan plan,
                                                  records::Summary summary,
                                                  const LogReader& read) {
  std::unique_ptr<Run> run(new Run(plan.definition, std::move(summary)));
  VOLERY_RETURN_IF_ERROR(Restorer(*run, plan, read).Restore());
  return run;
}

}  // namespace volery::server
