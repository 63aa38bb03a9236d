// What users change during a run: its limits, known results and queued points.

#include <algorithm>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "core/driver/driver.h"
#include "core/space/space.h"

namespace volery::core {
namespace {

// A limit that is unset is none, so setting it would lower it.
template <typename T>
absl::Status CheckRaised(const char* name, const std::optional<T>& wanted,
                         const std::optional<T>& present) {
  if (!wanted || (present && *wanted >= *present)) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      name, " is ", *wanted, ", but can only be raised, and ",
      present ? absl::StrCat("is ", *present) : "there is no such limit",
      " now"));
}

template <typename T>
void Raise(const std::optional<T>& wanted, std::optional<T>& present) {
  if (wanted) present = wanted;
}

bool IsLimit(Ending ending) {
  return ending == Ending::kMaxEvaluations ||
         ending == Ending::kMaxIterations || ending == Ending::kMaxTime;
}

absl::Status CheckPoints(const Problem& problem,
                         std::span<const double> points) {
  if (AreLegal(problem, points)) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "the points are not whole rows of values that their variables can take");
}

}  // namespace

absl::Status Driver::Inherit(const Inheritance& inheritance) {
  const Result& earlier = inheritance.best;
  origin_ = {inheritance.next_id, earlier.funccount, earlier.iterations + 1,
             inheritance.points.empty() ? earlier.x : inheritance.points};
  ledger_.next_id = origin_.next_id;
  ledger_.funccount = raced_at_ = origin_.funccount;
  iteration_ = origin_.iteration;
  if (!earlier.x.empty() && !ledger_.front) {
    Incumbent& best = ledger_.best;
    best.x = earlier.x;
    best.score = {grader_.Orient(earlier.fval), earlier.violation};
    best.violation = earlier.violation;
    if (problem_.constrained) Grader::DemoteInfinity(best.score);
  }
  const std::span<const int64_t> ids = inheritance.history_ids;
  VOLERY_ASSIGN_OR_RETURN(const Outcomes outcomes,
                          GradeKnown(inheritance.history, ids));
  RecordKnown(ids, inheritance.history.points, outcomes);
  Begin();
  return absl::OkStatus();
}

absl::StatusOr<Outcomes> Driver::GradeKnown(const Known& known,
                                            std::span<const int64_t> ids) {
  VOLERY_RETURN_IF_ERROR(CheckPoints(problem_, known.points));
  if (known.points.size() != ids.size() * problem_.variables.size()) {
    return absl::InvalidArgumentError("each known point needs one id");
  }
  const Results results = {ids, known.values, known.constraints,
                           known.equalities};
  VOLERY_RETURN_IF_ERROR(grader_.CheckLengths(results));
  return grader_.Grade(results);
}

absl::Status Driver::Add(const Known& known, bool unseen) {
  std::vector<int64_t> ids(known.points.size() / problem_.variables.size());
  std::iota(ids.begin(), ids.end(), ledger_.next_id);
  VOLERY_ASSIGN_OR_RETURN(const Outcomes outcomes, GradeKnown(known, ids));
  if (ids.empty()) return absl::OkStatus();
  ledger_.next_id += ids.size();
  RecordKnown(ids, known.points, outcomes);
  if (method_ == nullptr) return absl::OkStatus();
  if (unseen && !done() && IsOpening() && phase_ == Phase::kSearch) {
    StartSearch();
    Proceed(0, nullptr);
  } else {
    ShareForeign(known.points, outcomes);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<int64_t>> Driver::Queue(
    std::span<const double> points) {
  VOLERY_RETURN_IF_ERROR(CheckPoints(problem_, points));
  if (done()) {
    return absl::FailedPreconditionError(
        "the run is over, so it evaluates no more points; extend it first");
  }
  queue_.Push(points);
  // A race has planned with all that is left.
  if (racing_ != Racing::kNo) return std::vector<int64_t>();
  return queue_.Release(schedule().waiting());
}

void Driver::KeepReserve() {
  if (!race_ || !options_.max_function_evaluations) return;
  ledger_.reserve = std::clamp<double>(
      (ledger_.budget - raced_at_) * kRaceShare, 0, Race::kMostEvaluations);
}

absl::Status Driver::CheckExtension(const Budget& budget) const {
  VOLERY_RETURN_IF_ERROR(CheckRaised("max_function_evaluations",
                                     budget.max_function_evaluations,
                                     options_.max_function_evaluations));
  VOLERY_RETURN_IF_ERROR(CheckRaised("max_iterations", budget.max_iterations,
                                     options_.max_iterations));
  VOLERY_RETURN_IF_ERROR(
      CheckRaised("max_time", budget.max_time, options_.max_time));
  if (!done() || IsLimit(ending_) || Lifts(budget, ending_)) {
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(
      absl::StrCat("the run did not end on a limit that can be raised. ",
                   rules_.Describe(ending_)));
}

bool Driver::Lifts(const Budget& budget, Ending ending) const {
  const bool evaluations =
      budget.max_function_evaluations > options_.max_function_evaluations;
  switch (ending) {
    case Ending::kMaxEvaluations:
      return evaluations;
    case Ending::kMaxIterations:
      return budget.max_iterations > options_.max_iterations;
    case Ending::kMaxTime:
      return budget.max_time > options_.max_time;
    case Ending::kConverged:
    case Ending::kNoUsableValue:
      // The verdict was on part of an iteration, or left no budget to test it.
      return evaluations && ledger_.left() <= 0 && phase_ == Phase::kSearch;
    default:
      return false;
  }
}

absl::Status Driver::Extend(const Budget& budget, const OutputFcn& output_fcn) {
  VOLERY_RETURN_IF_ERROR(CheckExtension(budget));
  const bool revives = Lifts(budget, ending_);
  const bool grows = Lifts(budget, Ending::kMaxEvaluations);
  if (Lifts(budget, ending_after_race_)) ending_after_race_ = Ending::kNone;
  Raise(budget.max_function_evaluations, options_.max_function_evaluations);
  Raise(budget.max_iterations, options_.max_iterations);
  Raise(budget.max_time, options_.max_time);
  ledger_.budget = options_.max_function_evaluations.value_or(ledger_.budget);
  if (racing_ == Racing::kWhenNothingWaits &&
      ending_after_race_ == Ending::kNone) {
    racing_ = Racing::kNo;
  } else if (done() ? !revives : !grows) {
    return absl::OkStatus();
  }
  if (method_ == nullptr) {
    Begin();
    return absl::OkStatus();
  }
  ending_ = Ending::kNone;
  if (racing_ == Racing::kNo) ResumeSearch();
  Proceed(0, output_fcn);
  return absl::OkStatus();
}

void Driver::ResumeSearch() {
  KeepReserve();
  if (options_.max_function_evaluations) {
    method_->Extend(ledger_.budget - ledger_.reserve - origin_.funccount);
  }
  if (before_cut_) {
    rules_.Rewind(*std::exchange(before_cut_, std::nullopt));
    if (phase_ == Phase::kHandover) phase_ = Phase::kSearch;
    if (phase_ == Phase::kSearch) --iteration_;
    between_iterations_ = false;
  }
  queue_.Release(schedule().waiting());
  if (phase_ != Phase::kHandover) schedule().Reopen();
}

int32_t Driver::parallelism() const {
  return search_schedule_ ? search_schedule_->parallelism() : 0;
}

void Driver::SetParallelism(int32_t parallelism, const OutputFcn& output_fcn) {
  if (this->parallelism() == 0) return;
  search_schedule_->SetParallelism(std::max(parallelism, 1));
  if (done() || racing_ != Racing::kNo) return;
  search_schedule_->Reopen();
  Proceed(0, output_fcn);
}

}  // namespace volery::core
