// What a run has spent and found, whichever method was at work.

#ifndef VOLERY_CORE_DRIVER_LEDGER_H_
#define VOLERY_CORE_DRIVER_LEDGER_H_

#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include "core/driver/point_cache.h"
#include "core/pareto/pareto_archive.h"
#include "core/score.h"
#include "core/space/space.h"
#include "volery/core/options.h"
#include "volery/core/problem.h"

namespace volery::core {

struct Incumbent {
  // The lower id wins a tie, so the order of telling does not matter.
  bool LosesTo(const Score& other, int64_t other_id) const {
    return other_id < id ? !IsBetter(score, other) : IsBetter(other, score);
  }

  std::vector<double> x;  // Empty until some evaluation gives a value.
  Score score;
  // As measured. The score's is infinite if its value is.
  double violation = 0;
  int64_t id = -1;
};

struct Ledger {
  // What is left of the budget, but for the reserve.
  int64_t left() const { return budget - reserve - funccount; }
  // How many more points may be asked for, beside a schedule's that wait.
  int64_t Allowance(int64_t waiting) const { return left() - queued - waiting; }

  int64_t next_id = 0;
  int64_t funccount = 0;
  int64_t budget = std::numeric_limits<int64_t>::max();
  int64_t reserve = 0;  // Kept back for the race of a noisy run.
  int64_t queued = 0;   // Waiting points that no schedule has.
  Incumbent best;       // Unused if there is a front.
  std::optional<ParetoArchive> front;
  std::optional<PointCache> cache;
};

// Whether a run may meet a point twice, and so remembers all that it asks for.
inline bool CachesEveryPoint(const Problem& problem, const Options& resolved) {
  return !resolved.noisy && (std::isfinite(CountPoints(problem)) ||
                             Space(problem).has_conditions());
}

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_LEDGER_H_
