#include "core/driver/stopping.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/space/space.h"

namespace volery::core {
namespace {

// A window of the stall test up to this long is always kept.
constexpr uint64_t kShortWindow = 256;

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
      window_(StallWindow(resolved)) {
  now_.history.reserve(std::min<uint64_t>(window_, 1024));
}

// A front progresses by its hypervolume, or until it has one by new members.
Score StoppingRules::BestScore() const {
  if (!ledger_.front) return ledger_.best.score;
  const ParetoArchive& front = *ledger_.front;
  if (front.size() == 0) return {};
  const double newest = front.members().rbegin()->first;
  return {front.hypervolume() > 0 ? -front.hypervolume() : 1 / (2 + newest),
          front.violation()};
}

// A window as long as the run, the usual way to turn the stall test off, takes
// no memory.
bool StoppingRules::WillBeCompared() const {
  const uint64_t reports = options_.max_iterations.value_or(INT64_MAX) + 1ULL;
  return window_ > 0 &&
         (window_ <= kShortWindow || now_.iterations + window_ <= reports);
}

bool StoppingRules::NoteProgress(double elapsed) {
  now_.elapsed = std::max(now_.elapsed, elapsed);
  const Score best = BestScore();
  const bool improved = now_.iterations == 0 || IsBetter(best, now_.best);
  if (improved) now_.improved_at = now_.elapsed;
  now_.best = best;
  return improved;
}

void StoppingRules::EndIteration(double elapsed, bool points_wait) {
  now_.stall_iterations = NoteProgress(elapsed) ? 0 : now_.stall_iterations + 1;
  const bool idle = !points_wait && ledger_.funccount == now_.funccount;
  now_.idle_iterations = idle ? now_.idle_iterations + 1 : 0;
  now_.funccount = ledger_.funccount;
  if (WillBeCompared()) {
    const size_t place = now_.iterations % window_;
    now_.history.resize(std::clamp<size_t>(place + 1, now_.history.size(),
                                           now_.history.size() + kShortWindow));
    if (place < now_.history.size()) now_.history[place] = now_.best;
  }
  ++now_.iterations;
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

bool StoppingRules::CanGoOn(int64_t iteration) const {
  return BeforeStart(iteration + 1) == Ending::kNone && !IsUsedUp() &&
         now_.idle_iterations < idle_limit_;
}

bool StoppingRules::IsUsedUp() const {
  return ledger_.cache && ledger_.cache->set_count() >= space_size_;
}

Ending StoppingRules::LimitReached() const {
  if (ReachedObjective()) return Ending::kObjectiveLimit;
  if (ledger_.left() <= 0) return Ending::kMaxEvaluations;
  const double share = options_.noisy ? 1 - kRaceShare : 1;
  if (now_.elapsed > share * options_.max_time.value_or(kInfinity)) {
    return Ending::kMaxTime;
  }
  if (now_.elapsed - now_.improved_at >
      options_.max_stall_time.value_or(kInfinity)) {
    return Ending::kMaxStallTime;
  }
  return Ending::kNone;
}

bool StoppingRules::ReachedObjective() const {
  const double limit = options_.objective_limit.value_or(0);
  const Score& best = ledger_.best.score;
  return !ledger_.front && best.violation == 0 &&
         best.value <= (options_.maximize ? -limit : limit);
}

Ending StoppingRules::SearchEnded() const {
  const bool usable = std::isfinite(now_.best.value);
  if (IsUsedUp()) {
    return usable ? Ending::kSpaceUsedUp : Ending::kNoUsableValue;
  }
  if (HasConverged()) return Ending::kConverged;
  const auto& patience = options_.max_stall_iterations;
  const bool idle = now_.idle_iterations >= idle_limit_;
  if (!usable && (idle || (patience && now_.stall_iterations >= *patience))) {
    return Ending::kNoUsableValue;
  }
  if (idle)
    return ledger_.cache ? Ending::kNoNewPoints : Ending::kStayedOutside;
  return Ending::kNone;
}

bool StoppingRules::HasConverged() const {
  if (window_ == 0 || now_.iterations % window_ >= now_.history.size() ||
      !std::isfinite(now_.best.value) ||
      now_.iterations - now_.stall_test_from <=
          options_.max_stall_iterations.value_or(0)) {
    return false;
  }
  const double tolerance = options_.function_tolerance.value_or(0);
  const Score& oldest = now_.history[now_.iterations % window_];
  if (oldest.failed()) return false;
  // Until there is a feasible point, progress is a lower violation.
  if (oldest.violation != now_.best.violation) {
    return now_.best.violation > 0 && oldest.violation - now_.best.violation <
                                          tolerance * now_.best.violation;
  }
  // A hypervolume has no natural unit.
  return std::abs(oldest.value - now_.best.value) /
             std::max(ledger_.front ? 0.0 : 1.0, std::abs(now_.best.value)) <
         tolerance;
}

std::string StoppingRules::Describe(Ending ending) const {
  switch (ending) {
    case Ending::kNone:
      break;
    case Ending::kConverged:
      return absl::StrCat(
          "Converged: the relative change in the ",
          ledger_.front ? "hypervolume" : "best value", " over the last ",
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

void StoppingRules::Progress::Transfer(Archive& archive) {
  archive(iterations, stall_iterations, stall_test_from, idle_iterations,
          funccount, best, elapsed, improved_at, history);
  archive.Require(IsCount(iterations) && IsCount(stall_iterations) &&
                  IsCount(idle_iterations) && IsCount(stall_test_from));
}

}  // namespace volery::core
