// The stage that a run begins with, a swarm or `auto`, and its schedule.

#ifndef VOLERY_CORE_DRIVER_SEARCH_H_
#define VOLERY_CORE_DRIVER_SEARCH_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "core/driver/ledger.h"
#include "core/driver/schedule.h"
#include "core/stage.h"
#include "core/support/archive.h"
#include "volery/core/options.h"
#include "volery/core/problem.h"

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

struct Search {
  std::unique_ptr<Stage> stage;
  Swarm* swarm = nullptr;  // The stage, if it is a swarm.
  std::unique_ptr<Schedule> schedule;
  std::vector<std::string> notices;
};

// `problem` and `ledger` must outlive the search.
Search MakeSearch(const Problem& problem, Options resolved,
                  const Origin& origin, Ledger& ledger);

// Whether a run remembers the points that it has evaluated.
bool UsesCache(const Problem& problem, const Options& resolved);

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_SEARCH_H_
