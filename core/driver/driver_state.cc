// Saves a run, and loads it from this layout or an earlier one.

#include <algorithm>
#include <cmath>

#include "core/algorithms.h"
#include "core/driver/driver.h"
#include "core/hybrid/hybrid.h"
#include "core/space/space.h"

namespace volery::core {
namespace {

// A limit that a run lacks can never be set, so only its value is saved.
template <typename T>
void TransferLimit(Archive& archive, std::optional<T>& limit) {
  if (!limit) return;
  archive(*limit);
  archive.Require(*limit >= 0);
}

template <typename Limits>
void TransferLimits(Archive& archive, Limits& limits) {
  TransferLimit(archive, limits.max_function_evaluations);
  TransferLimit(archive, limits.max_iterations);
  TransferLimit(archive, limits.max_time);
}

bool IsEnding(Ending ending) {
  return ending >= Ending::kNone && ending <= Ending::kLast;
}

}  // namespace

std::string Driver::Save() {
  Archive archive;
  Transfer(archive);
  return archive.TakeBytes();
}

void Driver::TransferIdentity(Archive& archive) {
  const uint64_t methods =
      kHybridRevision * 100 + FindDefinition(problem_, options_)->revision;
  uint64_t revision = Archive::kRevision * 10000 + methods;
  archive(revision);
  archive.Require(revision % 10000 == methods && revision / 10000 >= 1 &&
                  revision / 10000 <= Archive::kRevision);
  archive.set_revision(static_cast<int>(revision / 10000));
  for (const uint64_t expected :
       {static_cast<uint64_t>(options_.algorithm), options_.seed,
        uint64_t{problem_.variables.size()}}) {
    uint64_t found = expected;
    archive(found);
    archive.Require(found == expected);
  }
}

// All that it takes to make the method into which the rest is loaded.
void Driver::TransferHeader(Archive& archive) {
  TransferIdentity(archive);
  origin_.Transfer(archive);
  archive.Require(origin_.points.size() % problem_.variables.size() == 0 &&
                  std::ranges::all_of(origin_.points, [](double x) {
                    return std::isfinite(x);
                  }));
  if (method_ == nullptr) {
    planned_ = {options_.max_function_evaluations, options_.max_iterations,
                options_.max_time};
  }
  const bool caches_all = CachesEveryPoint(problem_, options_);
  bool has_search = archive.loading() || method_ != nullptr;
  bool has_cache = archive.loading() ? caches_all : ledger_.cache.has_value();
  if (archive.revision() >= 2) {
    archive(has_search, has_cache);
    TransferLimits(archive, options_);
    TransferLimits(archive, planned_);
  }
  if (!archive.loading() || !archive.ok()) return;
  ledger_.budget = options_.max_function_evaluations.value_or(ledger_.budget);
  if (has_cache) ledger_.cache.emplace(caches_all);
  if (has_search &&
      archive.Require((has_cache || !caches_all) &&
                      rules_.BeforeStart(0) != Ending::kInconsistentBounds)) {
    MakeSearch();
  }
}

void Driver::Transfer(Archive& archive) {
  TransferHeader(archive);
  Incumbent& best = ledger_.best;
  archive(phase_, ending_, iteration_, hybrid_start_, funccount_before_hybrid_);
  if (archive.loading() && archive.ok() && phase_ == Phase::kHybrid &&
      archive.Require(method_ && options_.hybrid_fcn &&
                      hybrid_start_.size() == problem_.variables.size() &&
                      AreLegal(problem_, hybrid_start_))) {
    MakeHybridSchedule();
  }
  archive(ledger_.next_id, ledger_.funccount, best.x, best.score,
          best.violation, best.id);
  if (ledger_.cache) ledger_.cache->Transfer(archive);
  grader_.Transfer(archive);
  rules_.Transfer(archive);
  if (search_schedule_ && archive.ok()) search_schedule_->Transfer(archive);
  if (hybrid_schedule_ && archive.ok()) hybrid_schedule_->Transfer(archive);
  if (archive.revision() >= 2 && archive.ok()) TransferAdditions(archive);
  if (archive.loading() && archive.ok()) archive.Require(IsSound());
  // Of a noisy run, the first layout has only the best draw.
  if (archive.revision() < 2 && archive.ok() && race_ && !best.x.empty()) {
    race_->Note(best.x, {{&best.score, 1}});
  }
}

// What the first layout lacks.
void Driver::TransferAdditions(Archive& archive) {
  bool was_cut = before_cut_.has_value();
  archive(between_iterations_, was_cut, ledger_.reserve, racing_,
          ending_after_race_, raced_at_);
  if (was_cut && !before_cut_) before_cut_.emplace();
  if (before_cut_) before_cut_->Transfer(archive);
  if (ledger_.front) ledger_.front->Transfer(archive);
  early_stopping_.Transfer(archive);
  queue_.Transfer(archive, problem_);
  for (OutcomeList* list : {&opening_, &queued_outcomes_, &unranked_}) {
    list->Transfer(archive, problem_);
  }
  if (!race_ || !archive.ok()) return;
  if (racing_ != Racing::kYes) return race_->Transfer(archive);
  if (archive.loading()) {
    race_schedule_ =
        MakeRoundSchedule(*race_, problem_.variables.size(), ledger_);
  }
  race_schedule_->Transfer(archive);
}

bool Driver::IsSound() const {
  const Incumbent& best = ledger_.best;
  const size_t width = problem_.variables.size();
  const bool counts = IsCount(iteration_) &&
                      IsCount(funccount_before_hybrid_) &&
                      IsCount(ledger_.next_id) && IsCount(ledger_.funccount) &&
                      IsCount(ledger_.reserve) && IsCount(raced_at_) &&
                      (!before_cut_ || iteration_ > 0);
  const bool phases =
      phase_ >= Phase::kSearch && phase_ <= Phase::kHybrid &&
      (phase_ == Phase::kSearch || (options_.hybrid_fcn && !best.x.empty())) &&
      IsEnding(ending_) && IsEnding(ending_after_race_) &&
      racing_ >= Racing::kNo && racing_ <= Racing::kYes &&
      (race_ || (racing_ == Racing::kNo && unranked_.empty())) &&
      (method_ || (racing_ == Racing::kNo && queued_outcomes_.empty()));
  const bool has_best = best.score.valid() &&
                        (!best.score.failed() || best.id == -1) &&
                        best.x.size() == (best.score.failed() ? 0 : width) &&
                        AreLegal(problem_, best.x);
  if (!counts || !phases || !has_best) return false;
  if (method_ == nullptr) return done();
  const std::vector<int64_t> waiting = schedule().WaitingIds();
  return (done() || !waiting.empty() || !queue_.empty()) &&
         (waiting.empty() ||
          ledger_.Allowance(waiting.size()) + ledger_.reserve >= 0) &&
         std::ranges::all_of(waiting, [&](int64_t id) {
           return AreLegal(problem_, schedule().Point(id));
         });
}

}  // namespace volery::core
