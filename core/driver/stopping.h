// The rules that end a run, and what is said of each.

#ifndef VOLERY_CORE_DRIVER_STOPPING_H_
#define VOLERY_CORE_DRIVER_STOPPING_H_

#include <cstdint>
#include <string>
#include <vector>

#include "core/driver/ledger.h"
#include "core/stage.h"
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

// Watches a run's progress. The arguments must outlive it.
class StoppingRules {
 public:
  StoppingRules(const Problem& problem, const Options& resolved,
                const Ledger& ledger);

  // Notes the end of an iteration, or of a hybrid's round.
  void EndIteration(double elapsed, bool points_wait);
  void EndHybridRound(double elapsed) { NoteProgress(elapsed); }

  // Makes the stall test ignore the iterations so far.
  void RestartStallTest() { stall_test_from_ = iterations_; }

  int64_t stall_iterations() const { return stall_iterations_; }

  // Why a run cannot begin with this iteration, if it cannot.
  Ending BeforeStart(int64_t iteration) const;
  Ending AfterIteration(int64_t iteration) const;
  // The limits that hold in every stage.
  Ending LimitReached() const;

  std::string Describe(Ending ending) const;

  void Transfer(Archive& archive);

 private:
  // Returns whether the best score has improved since the last call.
  bool NoteProgress(double elapsed);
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
  // The number of iterations, from the first, that it can come to compare with.
  const uint64_t compared_;

  int64_t iterations_ = 0;  // Seen here, so not those inherited.
  int64_t stall_iterations_ = 0;
  int64_t stall_test_from_ = 0;
  int64_t idle_iterations_ = 0;  // In a row, with nothing to evaluate.
  int64_t funccount_ = 0;
  Score best_;
  double elapsed_ = 0;
  double improved_at_ = 0;
  // A ring: the best after iteration k is at k % window_.
  std::vector<Score> history_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_STOPPING_H_
