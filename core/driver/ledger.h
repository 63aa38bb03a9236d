// What a run has spent and found, across all of its stages.

#ifndef VOLERY_CORE_DRIVER_LEDGER_H_
#define VOLERY_CORE_DRIVER_LEDGER_H_

#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include "core/driver/point_cache.h"
#include "core/stage.h"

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
  // How many more points may be asked for, beside those that wait.
  int64_t Allowance(int64_t waiting) const {
    return budget - funccount - waiting;
  }

  int64_t next_id = 0;
  int64_t funccount = 0;
  int64_t budget = std::numeric_limits<int64_t>::max();
  Incumbent best;
  std::optional<PointCache> cache;  // For a discrete space.
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_LEDGER_H_
