#include "core/driver/driver.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"

namespace volery::core {

Driver::Driver(Problem problem, Options resolved)
    : problem_(std::move(problem)),
      options_(std::move(resolved)),
      grader_(problem_, options_),
      rules_(problem_, options_, ledger_),
      early_stopping_(problem_, options_),
      queue_(problem_.variables.size(), ledger_) {
  ledger_.budget = options_.max_function_evaluations.value_or(ledger_.budget);
  ledger_.best.x.reserve(problem_.variables.size());
  if (!problem_.objectives.empty()) {
    ledger_.front.emplace(problem_.variables.size(), problem_.objectives.size(),
                          grader_.Orient(options_.reference_point));
  }
  if (options_.noisy) race_.emplace(problem_);
  if (rules_.BeforeStart(0) == Ending::kInconsistentBounds) return;
  notices_ = FitStartingPoints(problem_, options_);
  if (auto advice = AdviseOnBudget(options_))
    notices_.push_back(*std::move(advice));
}

void Driver::Begin() {
  KeepReserve();
  ending_ = rules_.BeforeStart(iteration_);
  if (done()) return;
  StartSearch();
  Proceed(0, nullptr);
}

void Driver::MakeSearch() {
  Options options = options_;
  options.max_function_evaluations = planned_.max_function_evaluations;
  options.max_iterations = planned_.max_iterations;
  options.max_time = planned_.max_time;
  const size_t width = problem_.variables.size();
  search_schedule_ = nullptr;
  method_ = MakeMethod(problem_, std::move(options), origin_, ledger_);
  search_schedule_ =
      options_.update == Update::kAsynchronous
          ? MakeAsyncSchedule(*method_, width, options_.parallelism.value_or(1),
                              ledger_)
          : MakeRoundSchedule(*method_, width, ledger_);
}

void Driver::StartSearch() {
  planned_ = {options_.max_function_evaluations, options_.max_iterations,
              options_.max_time};
  ledger_.cache.reset();
  if (CachesEveryPoint(problem_, options_)) ledger_.cache.emplace(true);
  const int32_t earlier_parallelism = parallelism();
  MakeSearch();
  if (earlier_parallelism > 0)
    search_schedule_->SetParallelism(earlier_parallelism);
  if (ledger_.reserve > 0) method_->Extend(ledger_.left());
  if (!opening_.empty()) ShareForeign(opening_.points(), opening_.outcomes());
  queue_.Release(0);
  search_schedule_->Start();
}

Schedule& Driver::schedule() const {
  if (racing_ == Racing::kYes) return *race_schedule_;
  return phase_ == Phase::kHybrid ? *hybrid_schedule_ : *search_schedule_;
}

Batch Driver::Ask() {
  if (done()) return {};
  if (queue_.empty()) return schedule().Ask();
  asked_ids_ = WaitingIds();
  asked_points_.clear();
  for (const int64_t id : asked_ids_) {
    const std::span<const double> point = Point(id);
    asked_points_.insert(asked_points_.end(), point.begin(), point.end());
  }
  return {asked_ids_, asked_points_};
}

std::vector<int64_t> Driver::WaitingIds() const {
  if (done()) return {};
  std::vector<int64_t> ids = schedule().WaitingIds();
  for (const auto& [id, point] : queue_.waiting()) ids.push_back(id);
  if (!queue_.empty()) std::ranges::sort(ids);
  return ids;
}

std::span<const double> Driver::Point(int64_t id) const {
  if (done()) return {};
  const std::span<const double> point = schedule().Point(id);
  return point.empty() ? queue_.Point(id) : point;
}

bool Driver::Report(int64_t id, double step, double value) {
  const std::span<const double> point = Point(id);
  if (point.empty()) return false;
  const bool hopeless = early_stopping_.Report(
      id, point, step, grader_.Orient(value, early_stopping_.objective()));
  // Differences and means need whole evaluations.
  return hopeless && phase_ != Phase::kHybrid && racing_ != Racing::kYes;
}

absl::Status Driver::Tell(const Results& results, const OutputFcn& output_fcn) {
  VOLERY_RETURN_IF_ERROR(grader_.CheckLengths(results));
  if (results.ids.empty()) return absl::OkStatus();
  if (done()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "id ", results.ids[0], " is not waiting for a value: the run is over"));
  }
  if (queue_.empty()) {
    VOLERY_ASSIGN_OR_RETURN(const std::span<const int32_t> rows,
                            schedule().Locate(results.ids));
    VOLERY_RETURN_IF_ERROR(grader_.CheckValues(results));
    schedule().Accept(rows, Count(results));
  } else {
    VOLERY_RETURN_IF_ERROR(TellQueuedToo(results));
  }
  if (!opening_.empty()) opening_ = {};
  Proceed(results.elapsed, output_fcn);
  return absl::OkStatus();
}

absl::Status Driver::TellQueuedToo(const Results& results) {
  std::vector<int64_t> scheduled;
  absl::flat_hash_set<int64_t> queued;
  for (const int64_t id : results.ids) {
    if (queue_.Point(id).empty()) {
      scheduled.push_back(id);
    } else if (!queued.insert(id).second) {
      return absl::InvalidArgumentError(
          absl::StrCat("id ", id, " is given twice"));
    }
  }
  VOLERY_ASSIGN_OR_RETURN(const std::span<const int32_t> rows,
                          schedule().Locate(scheduled));
  VOLERY_RETURN_IF_ERROR(grader_.CheckValues(results));
  const Outcomes outcomes = Count(results);
  OutcomeTable rest;
  for (size_t k = 0; k < results.ids.size(); ++k) {
    const int64_t id = results.ids[k];
    if (!queued.contains(id)) {
      rest.Append(outcomes.Rows(k));
      continue;
    }
    queued_outcomes_.Append(id, queue_.Point(id), outcomes.Rows(k));
    queue_.Remove(id);
  }
  if (!scheduled.empty()) schedule().Accept(rows, rest.outcomes());
  return absl::OkStatus();
}

template <typename PointAt>
void Driver::Record(std::span<const int64_t> ids, const Outcomes& outcomes,
                    const PointAt& point) {
  const std::span<const Score> scores = outcomes.scores;
  for (size_t k = 0; ledger_.front && k < ids.size(); ++k) {
    if (!scores[k].finished()) continue;
    ledger_.front->Insert(ids[k], point(k), outcomes.Rows(k).objectives,
                          grader_.Violation(outcomes, k));
  }
  if (ledger_.front) return;
  for (size_t k = 0; race_ && k < ids.size(); ++k) {
    // The race hears of its own points from its schedule.
    if (racing_ == Racing::kYes && !schedule().Point(ids[k]).empty()) continue;
    unranked_.Append(ids[k], point(k), {scores.subspan(k, 1)});
  }
  Incumbent& best = ledger_.best;
  size_t winner = ids.size();
  for (size_t k = 0; k < ids.size(); ++k) {
    // Most values are plainly worse, which two comparisons show.
    if (scores[k].value > best.score.value && best.score.violation <= 0) {
      continue;
    }
    if (!scores[k].finished() || !best.LosesTo(scores[k], ids[k])) continue;
    best.score = scores[k];
    best.id = ids[k];
    winner = k;
  }
  if (winner == ids.size()) return;
  const std::span<const double> x = point(winner);
  best.x.assign(x.begin(), x.end());
  best.violation = grader_.Violation(outcomes, winner);
}

Outcomes Driver::Count(const Results& results) {
  const std::span<const int64_t> ids = results.ids;
  const Outcomes outcomes = grader_.Grade(results);
  for (const int64_t id : results.stopped) {
    grader_.MarkStopped(std::ranges::find(ids, id) - ids.begin(),
                        early_stopping_.objective(),
                        early_stopping_.Estimate(id));
  }
  for (size_t k = 0; early_stopping_.has_running() && k < ids.size(); ++k) {
    early_stopping_.End(ids[k], outcomes.Rows(k));
  }
  ledger_.funccount += ids.size();
  Record(ids, outcomes, [&](size_t k) { return Point(ids[k]); });
  return outcomes;
}

void Driver::RecordKnown(std::span<const int64_t> ids,
                         std::span<const double> points,
                         const Outcomes& outcomes) {
  const size_t width = problem_.variables.size();
  const auto point = [&](size_t k) { return points.subspan(k * width, width); };
  Record(ids, outcomes, point);
  for (size_t k = 0; IsOpening() && k < ids.size(); ++k) {
    opening_.Append(ids[k], point(k), outcomes.Rows(k));
  }
  RankLeaders();
}

void Driver::ShareForeign(std::span<const double> points,
                          const Outcomes& outcomes) {
  if (!options_.noisy) {
    if (!ledger_.cache) ledger_.cache.emplace(/*grows=*/false);
    ledger_.cache->Remember(points, outcomes);
  }
  method_->Observe({{}, points, outcomes});
}

void Driver::Flush() {
  if (!queued_outcomes_.empty()) {
    const OutcomeList queued = queued_outcomes_.Take();
    ShareForeign(queued.points(), queued.outcomes());
  }
  RankLeaders();
}

void Driver::RankLeaders() {
  if (ledger_.front) ledger_.front->Measure();
  if (unranked_.empty() || racing_ == Racing::kYes) return;
  const OutcomeList unranked = unranked_.Take();
  race_->Note(unranked.points(), unranked.outcomes());
}

}  // namespace volery::core
