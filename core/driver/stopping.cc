#include "core/driver/stopping.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/space/space.h"

namespace volery::core {
namespace {

// Iterations with nothing to evaluate run within one call, so their number is
// limited, and the more so the more work each is.
int64_t IdleLimit(const Problem& problem, const Options& options) {
  const int64_t cells =
      options.swarm_size.value_or(10) * std::ssize(problem.variables);
  return std::clamp<int64_t>(20'000'000 / cells, 20, 1000);
}

uint64_t StallWindow(const Options& options) {
  if (options.function_tolerance.value_or(0) == 0) return 0;
  return std::max<int64_t>(2, options.max_stall_iterations.value_or(0));
}

// The stall test will never look back to a later iteration, so a window as
// long as the run, the usual way to turn it off, takes no memory.
uint64_t ComparedIterations(const Options& options) {
  const uint64_t window = StallWindow(options);
  const uint64_t reports =
      static_cast<uint64_t>(options.max_iterations.value_or(0)) + 1;
  return window == 0 || window > reports ? 0 : reports - window + 1;
}

size_t FirstInconsistent(const Problem& problem) {
  return std::ranges::find_if(problem.variables,
                              [](const Variable& variable) {
                                return variable.lower > variable.upper;
                              }) -
         problem.variables.begin();
}

}  // namespace

int ExitFlag(Ending ending) {
  switch (ending) {
    case Ending::kConverged:
    case Ending::kSpaceUsedUp:
    case Ending::kNoNewPoints:
      return 1;
    case Ending::kHalted:
    case Ending::kStopped:
      return -1;
    case Ending::kInconsistentBounds:
      return -2;
    case Ending::kObjectiveLimit:
      return -3;
    case Ending::kMaxStallTime:
      return -4;
    case Ending::kMaxTime:
      return -5;
    default:
      return 0;
  }
}

StoppingRules::StoppingRules(const Problem& problem, const Options& resolved,
                             const Ledger& ledger)
    : problem_(problem),
      options_(resolved),
      ledger_(ledger),
      space_size_(CountPoints(problem)),
      idle_limit_(IdleLimit(problem, resolved)),
      window_(StallWindow(resolved)),
      compared_(ComparedIterations(resolved)) {
  history_.reserve(std::min<uint64_t>(window_, 1024));
}

bool StoppingRules::NoteProgress(double elapsed) {
  elapsed_ = std::max(elapsed_, elapsed);
  const bool improved = iterations_ == 0 || IsBetter(ledger_.best.score, best_);
  if (improved) improved_at_ = elapsed_;
  best_ = ledger_.best.score;
  return improved;
}

void StoppingRules::EndIteration(double elapsed, bool points_wait) {
  stall_iterations_ = NoteProgress(elapsed) ? 0 : stall_iterations_ + 1;
  const bool idle = !points_wait && ledger_.funccount == funccount_;
  idle_iterations_ = idle ? idle_iterations_ + 1 : 0;
  funccount_ = ledger_.funccount;
  if (iterations_ < compared_) {
    if (history_.size() < window_) history_.emplace_back();
    history_[iterations_ % window_] = best_;
  }
  ++iterations_;
}

Ending StoppingRules::BeforeStart(int64_t iteration) const {
  if (FirstInconsistent(problem_) < problem_.variables.size()) {
    return Ending::kInconsistentBounds;
  }
  if (options_.max_iterations && iteration > *options_.max_iterations) {
    return Ending::kMaxIterations;
  }
  return LimitReached();
}

Ending StoppingRules::AfterIteration(int64_t iteration) const {
  if (ReachedObjective()) return Ending::kObjectiveLimit;
  if (const Ending ending = SearchEnded(); ending != Ending::kNone) {
    return ending;
  }
  if (options_.max_iterations && iteration >= *options_.max_iterations) {
    return Ending::kMaxIterations;
  }
  return LimitReached();
}

Ending StoppingRules::LimitReached() const {
  if (ReachedObjective()) return Ending::kObjectiveLimit;
  if (ledger_.Allowance(0) <= 0) return Ending::kMaxEvaluations;
  if (elapsed_ > options_.max_time.value_or(kInfinity)) return Ending::kMaxTime;
  if (elapsed_ - improved_at_ > options_.max_stall_time.value_or(kInfinity)) {
    return Ending::kMaxStallTime;
  }
  return Ending::kNone;
}

bool StoppingRules::ReachedObjective() const {
  const double limit = options_.objective_limit.value_or(0);
  const Score& best = ledger_.best.score;
  return best.violation == 0 &&
         best.value <= (options_.maximize ? -limit : limit);
}

Ending StoppingRules::SearchEnded() const {
  const bool usable = std::isfinite(best_.value);
  const std::optional<PointCache>& cache = ledger_.cache;
  if (cache && cache->set_count() >= space_size_) {
    return usable ? Ending::kSpaceUsedUp : Ending::kNoUsableValue;
  }
  if (HasConverged()) return Ending::kConverged;
  const auto& patience = options_.max_stall_iterations;
  const bool idle = idle_iterations_ >= idle_limit_;
  if (!usable && (idle || (patience && stall_iterations_ >= *patience))) {
    return Ending::kNoUsableValue;
  }
  if (idle) return cache ? Ending::kNoNewPoints : Ending::kStayedOutside;
  return Ending::kNone;
}

bool StoppingRules::HasConverged() const {
  if (window_ == 0 || iterations_ % window_ >= history_.size() ||
      !std::isfinite(best_.value) ||
      iterations_ - stall_test_from_ <=
          options_.max_stall_iterations.value_or(0)) {
    return false;
  }
  const double tolerance = options_.function_tolerance.value_or(0);
  const Score& oldest = history_[iterations_ % window_];
  if (oldest.failed()) return false;
  // Until there is a feasible point, progress is a lower violation.
  if (oldest.violation != best_.violation) {
    return best_.violation > 0 &&
           oldest.violation - best_.violation < tolerance * best_.violation;
  }
  return std::abs(oldest.value - best_.value) /
             std::max(1.0, std::abs(best_.value)) <
         tolerance;
}

std::string StoppingRules::Describe(Ending ending) const {
  switch (ending) {
    case Ending::kNone:
      break;
    case Ending::kConverged:
      return absl::StrCat(
          "Converged: the relative change in the best value over the last ",
          options_.max_stall_iterations.value_or(0),
          " iterations (max_stall_iterations) is less than ",
          options_.function_tolerance.value_or(0), " (function_tolerance).");
    case Ending::kSpaceUsedUp:
      return "The search space is used up: every point has been evaluated.";
    case Ending::kNoNewPoints:
      return absl::StrCat("Converged: the last ", idle_limit_,
                          " iterations led to no point that is new.");
    case Ending::kStayedOutside:
      return absl::StrCat(
          "Stopped: every particle stayed outside the bounds "
          "for ",
          idle_limit_, " iterations (boundary is fly).");
    case Ending::kNoUsableValue:
      return "Stopped: the objective gave no usable value, only failures, NaN "
             "or infinities.";
    case Ending::kMaxIterations:
      return absl::StrCat("Stopped: reached max_iterations (",
                          options_.max_iterations.value_or(0), ").");
    case Ending::kMaxEvaluations:
      return absl::StrCat("Stopped: reached max_function_evaluations (",
                          ledger_.budget, ").");
    case Ending::kHalted:
      return "Stopped by an output function.";
    case Ending::kStopped:
      return "Stopped on request.";
    case Ending::kInconsistentBounds:
      return DescribeBounds();
    case Ending::kObjectiveLimit:
      return absl::StrCat("Stopped: the best value reached objective_limit (",
                          options_.objective_limit.value_or(0), ").");
    case Ending::kMaxStallTime:
      return absl::StrCat(
          "Stopped: the best value did not change within max_stall_time (",
          options_.max_stall_time.value_or(0), " s).");
    case Ending::kMaxTime:
      return absl::StrCat("Stopped: reached max_time (",
                          options_.max_time.value_or(0), " s).");
  }
  return "";
}

std::string StoppingRules::DescribeBounds() const {
  const size_t index = FirstInconsistent(problem_);
  if (index == problem_.variables.size()) return "";
  const Variable& variable = problem_.variables[index];
  return absl::StrCat("Nothing was evaluated: the lower bound of ",
                      VariableName(problem_, index), " (", variable.lower,
                      ") exceeds its upper bound (", variable.upper, ").");
}

void StoppingRules::Transfer(Archive& archive) {
  archive(iterations_, stall_iterations_, stall_test_from_, idle_iterations_,
          funccount_, best_, elapsed_, improved_at_, history_);
  archive.Require(
      IsCount(iterations_) && IsCount(stall_iterations_) &&
      IsCount(idle_iterations_) && IsCount(stall_test_from_) &&
      history_.size() ==
          std::min({static_cast<uint64_t>(iterations_), window_, compared_}));
}

}  // namespace volery::core
