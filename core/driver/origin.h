// Where a run's search begins, and the method that it begins with.

#ifndef VOLERY_CORE_DRIVER_ORIGIN_H_
#define VOLERY_CORE_DRIVER_ORIGIN_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/algorithm.h"
#include "core/driver/ledger.h"
#include "core/support/archive.h"

namespace volery::core {

// Where a run takes over from an earlier one. A fresh run has the defaults.
struct Origin {
  void Transfer(Archive& archive) {
    archive(next_id, funccount, iteration, points);
    archive.Require(IsCount(next_id) && IsCount(funccount) &&
                    IsCount(iteration));
  }

  int64_t next_id = 0;
  int64_t funccount = 0;
  int64_t iteration = 0;  // The first.
  std::vector<double> points;
};

// Drops surplus starting points and makes the others legal. Returns notices.
std::vector<std::string> FitStartingPoints(const Problem& problem,
                                           Options& options);

// A notice if the budget gives a swarm too few iterations to be of use.
std::optional<std::string> AdviseOnBudget(const Options& resolved);

// The algorithm's method, for what the earlier run has left of the limits.
// `problem` and `ledger` must outlive it.
std::unique_ptr<Method> MakeMethod(const Problem& problem, Options resolved,
                                   const Origin& origin, Ledger& ledger);

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_ORIGIN_H_
