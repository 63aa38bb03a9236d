#include "core/driver/driver.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "core/space/space.h"
#include "core/swarm/swarm.h"

namespace volery::core {

Driver::Driver(Problem problem, Options resolved, Origin origin,
               const Result& earlier)
    : problem_(std::move(problem)),
      options_(std::move(resolved)),
      origin_(std::move(origin)),
      ledger_{.next_id = origin_.next_id, .funccount = origin_.funccount},
      grader_(problem_, options_),
      rules_(problem_, options_, ledger_),
      iteration_(origin_.iteration) {
  ledger_.budget = options_.max_function_evaluations.value_or(ledger_.budget);
  ending_ = rules_.BeforeStart(iteration_);
  Incumbent& best = ledger_.best;
  best.x.reserve(problem_.variables.size());
  if (!earlier.x.empty()) {
    best.x = earlier.x;
    best.score = {grader_.Orient(earlier.fval), earlier.violation};
    best.violation = earlier.violation;
    if (problem_.constrained) Grader::DemoteInfinity(best.score);
  }
  if (done()) return;
  if (UsesCache(problem_, options_)) ledger_.cache.emplace();
  search_ = MakeSearch(problem_, options_, origin_, ledger_);
  schedule_ = search_.schedule.get();
}

absl::Status Driver::Tell(const Results& results, const OutputFcn& output_fcn) {
  VOLERY_RETURN_IF_ERROR(grader_.CheckLengths(results));
  if (results.ids.empty()) return absl::OkStatus();
  if (done()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "id ", results.ids[0], " is not waiting for a value: the run is over"));
  }
  VOLERY_ASSIGN_OR_RETURN(const std::span<const int32_t> rows,
                          schedule_->Locate(results.ids));
  VOLERY_RETURN_IF_ERROR(grader_.CheckValues(results));

  const std::span<const Score> scores = grader_.Grade(results);
  Count(results, scores);
  schedule_->Accept(rows, {scores, results.constraints, results.equalities},
                    grader_.widths());
  while (!done() && Step(results.elapsed, output_fcn)) {
  }
  if (done()) Report(OptimValues::State::kDone, output_fcn);
  return absl::OkStatus();
}

void Driver::Count(const Results& results, std::span<const Score> scores) {
  ledger_.funccount += scores.size();
  Incumbent& best = ledger_.best;
  size_t winner = scores.size();
  for (size_t k = 0; k < scores.size(); ++k) {
    // Most values are plainly worse, which two comparisons show.
    if (scores[k].value > best.score.value && best.score.violation <= 0) {
      continue;
    }
    if (!best.LosesTo(scores[k], results.ids[k])) continue;
    best.score = scores[k];
    best.id = results.ids[k];
    winner = k;
  }
  if (winner == scores.size()) return;
  const std::span<const double> point = schedule_->Point(best.id);
  best.x.assign(point.begin(), point.end());
  best.violation =
      problem_.constrained ? grader_.Violation(results, winner) : 0;
}

bool Driver::Step(double elapsed, const OutputFcn& output_fcn) {
  if (phase_ == Phase::kHandover) {
    if (schedule_->waiting() > 0) return false;
    BeginHybrid();
  } else if (!schedule_->complete()) {
    return false;
  } else if (phase_ == Phase::kSearch) {
    EndIteration(elapsed, output_fcn);
  } else {
    EndHybridRound(elapsed, output_fcn);
  }
  return true;
}

void Driver::EndIteration(double elapsed, const OutputFcn& output_fcn) {
  using State = OptimValues::State;
  rules_.EndIteration(elapsed, schedule_->waiting() > 0);
  if (search_.swarm != nullptr && search_.swarm->forgiving()) {
    rules_.RestartStallTest();
  }
  const int64_t iteration = iteration_++;
  const Ending ending =
      Report(iteration == 0 ? State::kInit : State::kIter, output_fcn)
          ? Ending::kHalted
          : rules_.AfterIteration(iteration);
  if (ending == Ending::kNone) {
    schedule_->Advance();
  } else if (ending == Ending::kConverged && options_.hybrid_fcn) {
    schedule_->Close();
    phase_ = Phase::kHandover;
  } else {
    ending_ = ending;
  }
}

void Driver::BeginHybrid() {
  ending_ = rules_.LimitReached();
  if (done()) return;
  phase_ = Phase::kHybrid;
  hybrid_start_ = ledger_.best.x;
  funccount_before_hybrid_ = ledger_.funccount;
  MakeHybridStage();
  if (hybrid_->round().empty()) ending_ = Ending::kConverged;
}

void Driver::MakeHybridStage() {
  hybrid_ = MakeHybrid(problem_, options_, hybrid_start_);
  hybrid_schedule_ =
      MakeRoundSchedule(*hybrid_, {}, problem_.variables.size(), ledger_);
  schedule_ = hybrid_schedule_.get();
}

void Driver::EndHybridRound(double elapsed, const OutputFcn& output_fcn) {
  rules_.EndHybridRound(elapsed);
  ending_ = Report(OptimValues::State::kHybrid, output_fcn)
                ? Ending::kHalted
                : rules_.LimitReached();
  if (done()) return;
  schedule_->Advance();
  if (hybrid_->round().empty()) ending_ = Ending::kConverged;
}

bool Driver::Report(OptimValues::State state, const OutputFcn& output_fcn) {
  if (!output_fcn) return false;
  // A hybrid has no swarm to show; at the end, the swarm's last is shown again.
  const bool is_hybrid = state == OptimValues::State::kHybrid;
  Schedule::View view = (is_hybrid ? *schedule_ : *search_.schedule).view();
  if (is_hybrid) view = {{}, {}, view.mean};
  reported_values_.resize(view.scores.size());
  const double sign = grader_.Orient(1);
  std::ranges::transform(view.scores, reported_values_.begin(),
                         [sign](Score score) { return sign * score.value; });
  return output_fcn({.state = state,
                     .iteration = last_iteration(),
                     .funccount = ledger_.funccount,
                     .bestx = ledger_.best.x,
                     .bestfval = sign * ledger_.best.score.value,
                     .meanfval = sign * view.mean,
                     .stalliterations = rules_.stall_iterations(),
                     .swarm = view.points,
                     .swarmfvals = reported_values_,
                     .violation = ledger_.best.violation,
                     .stage = (hybrid_ ? *hybrid_ : *search_.stage).name()});
}

void Driver::Stop() {
  if (!done()) ending_ = Ending::kStopped;
}

int64_t Driver::last_iteration() const {
  return std::max<int64_t>(0, iteration_ - 1);
}

int64_t Driver::open_iteration() const {
  return phase_ == Phase::kSearch && !done() ? iteration_ : last_iteration();
}

Result Driver::result() const {
  const Incumbent& best = ledger_.best;
  Result result = {.x = best.x,
                   .fval = grader_.Orient(best.score.value),
                   .exitflag = ExitFlag(ending_),
                   .iterations = last_iteration(),
                   .funccount = ledger_.funccount,
                   .message = rules_.Describe(ending_),
                   .feasible = !best.x.empty() && best.violation == 0,
                   .violation = best.violation};
  if (hybrid_) result.hybrid = HybridSoFar();
  if (done() && best.violation > 0) {
    absl::StrAppend(&result.message,
                    " No feasible point was found; this is the least "
                    "violating, by ",
                    best.violation, ".");
  }
  return result;
}

HybridResult Driver::HybridSoFar() const {
  const bool ended = hybrid_->round().empty();
  return {.exitflag = ended ? hybrid_->exitflag() : ExitFlag(ending_),
          .message = ended ? hybrid_->message() : rules_.Describe(ending_),
          .iterations = hybrid_->iterations(),
          .funccount = ledger_.funccount - funccount_before_hybrid_};
}

std::vector<double> Driver::BestPoints(int64_t max_rows) const {
  if (max_rows <= 0) return {};
  std::vector<double> points;
  if (search_.swarm != nullptr) points = search_.swarm->BestPoints(max_rows);
  // A hybrid, or an iteration that is partly told, may have done better.
  const std::vector<double>& best = ledger_.best.x;
  if (points.empty() || !std::equal(best.begin(), best.end(), points.begin())) {
    points.insert(points.begin(), best.begin(), best.end());
  }
  const size_t width = problem_.variables.size();
  points.resize(std::min<size_t>(points.size() / width, max_rows) * width);
  return points;
}

std::string Driver::Save() {
  Archive archive;
  TransferHeader(archive, problem_, options_, origin_);
  Transfer(archive);
  return archive.TakeBytes();
}

void Driver::TransferHeader(Archive& archive, const Problem& problem,
                            const Options& resolved, Origin& origin) {
  for (const uint64_t expected : std::initializer_list<uint64_t>{
           static_cast<uint64_t>(Revision(resolved.algorithm)),
           static_cast<uint64_t>(resolved.algorithm), resolved.seed,
           problem.variables.size()}) {
    uint64_t found = expected;
    archive(found);
    archive.Require(found == expected);
  }
  origin.Transfer(archive);
}

void Driver::Transfer(Archive& archive) {
  Incumbent& best = ledger_.best;
  archive(phase_, ending_, iteration_, hybrid_start_, funccount_before_hybrid_);
  if (archive.loading() && archive.ok() && phase_ == Phase::kHybrid &&
      archive.Require(search_.stage && options_.hybrid_fcn &&
                      hybrid_start_.size() == problem_.variables.size() &&
                      AreLegal(problem_, hybrid_start_))) {
    MakeHybridStage();
  }
  archive(ledger_.next_id, ledger_.funccount, best.x, best.score,
          best.violation, best.id);
  if (ledger_.cache) ledger_.cache->Transfer(archive);
  grader_.Transfer(archive);
  rules_.Transfer(archive);
  if (search_.schedule && archive.ok()) search_.schedule->Transfer(archive);
  if (hybrid_schedule_ && archive.ok()) hybrid_schedule_->Transfer(archive);
  if (archive.loading() && archive.ok()) archive.Require(IsSound());
}

bool Driver::IsSound() const {
  const Incumbent& best = ledger_.best;
  const size_t width = problem_.variables.size();
  if (phase_ < Phase::kSearch || phase_ > Phase::kHybrid ||
      ending_ < Ending::kNone || ending_ > Ending::kLast ||
      !IsCount(iteration_) || !IsCount(funccount_before_hybrid_) ||
      !IsCount(ledger_.next_id) || !IsCount(ledger_.funccount) ||
      !best.score.valid() || (best.score.failed() && best.id != -1) ||
      best.x.size() != (best.score.failed() ? 0 : width) ||
      !AreLegal(problem_, best.x) ||
      (!problem_.constrained && grader_.widths() != Widths()) ||
      (phase_ != Phase::kSearch && (!options_.hybrid_fcn || best.x.empty()))) {
    return false;
  }
  if (done()) return true;
  return schedule_ != nullptr && schedule_->waiting() > 0 &&
         ledger_.Allowance(schedule_->waiting()) >= 0 &&
         std::ranges::all_of(WaitingIds(), [&](int64_t id) {
           return AreLegal(problem_, Point(id));
         });
}

}  // namespace volery::core
