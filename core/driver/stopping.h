// The rules that end a run, and what is said of each.

#ifndef VOLERY_CORE_DRIVER_STOPPING_H_
#define VOLERY_CORE_DRIVER_STOPPING_H_

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "core/driver/ledger.h"
#include "core/score.h"
#include "core/support/archive.h"
#include "volery/core/options.h"
#include "volery/core/problem.h"

namespace volery::core {

// Saved states hold these numbers: add new ones at the end.
enum class Ending : int32_t {
  kNone,
  kConverged,
  kSpaceUsedUp,
  kNoNewPoints,
  kStayedOutside,
  kNoUsableValue,
  kMaxIterations,
  kMaxEvaluations,
  kHalted,
  kStopped,
  kInconsistentBounds,
  kObjectiveLimit,
  kMaxStallTime,
  kMaxTime,
  kLast = kMaxTime,
};

int ExitFlag(Ending ending);

// The share of a noisy run's budget and time that is kept for its race.
inline constexpr double kRaceShare = 0.15;

// Watches a run's progress. The arguments must outlive it.
class StoppingRules {
 public:
  // All that changes.
  struct Progress {
    void Transfer(Archive& archive);

    int64_t iterations = 0;  // Seen here, so not those inherited.
    int64_t stall_iterations = 0;
    int64_t stall_test_from = 0;
    int64_t idle_iterations = 0;  // In a row, with nothing to evaluate.
    int64_t funccount = 0;
    Score best;
    double elapsed = 0;
    double improved_at = 0;
    // A ring: the best after iteration k is at k % window_.
    std::vector<Score> history;
  };

  StoppingRules(const Problem& problem, const Options& resolved,
                const Ledger& ledger);

  // Notes the end of an iteration, or of a round that follows the search.
  void EndIteration(double elapsed, bool points_wait);
  void EndRound(double elapsed) { NoteProgress(elapsed); }

  // Makes the stall test ignore the iterations so far.
  void RestartStallTest() { now_.stall_test_from = now_.iterations; }

  int64_t stall_iterations() const { return now_.stall_iterations; }
  const Progress& progress() const { return now_; }
  void Rewind(Progress earlier) { now_ = std::move(earlier); }

  // Why a run cannot begin with this iteration, if it cannot.
  Ending BeforeStart(int64_t iteration) const;
  Ending AfterIteration(int64_t iteration) const;
  // Whether the limits and the space allow another iteration after this one.
  bool CanGoOn(int64_t iteration) const;
  // The limits that hold whichever method searches.
  Ending LimitReached() const;

  std::string Describe(Ending ending) const;

  void Transfer(Archive& archive) { now_.Transfer(archive); }

 private:
  // Returns whether the best score has improved since the last call.
  bool NoteProgress(double elapsed);
  Score BestScore() const;
  bool WillBeCompared() const;
  bool IsUsedUp() const;
  bool ReachedObjective() const;
  bool HasConverged() const;
  Ending SearchEnded() const;
  std::string DescribeBounds() const;

  const Problem& problem_;
  const Options& options_;
  const Ledger& ledger_;
  const double space_size_;
  const int64_t idle_limit_;
  // The number of best scores that the stall test needs; 0 if it is off.
  const uint64_t window_;

  Progress now_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_STOPPING_H_
