// Points with their ids and outcomes, kept until a method may hear of them.

#ifndef VOLERY_CORE_DRIVER_OUTCOME_LIST_H_
#define VOLERY_CORE_DRIVER_OUTCOME_LIST_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/outcome_table.h"
#include "core/support/archive.h"
#include "volery/core/problem.h"

namespace volery::core {

class OutcomeList {
 public:
  bool empty() const { return ids_.empty(); }
  std::span<const double> points() const { return points_; }
  Outcomes outcomes() const { return table_.outcomes(); }

  // Adds one point.
  void Append(int64_t id, std::span<const double> point,
              const Outcomes& outcome);

  // Empties the list, and returns what it had in order of id, which does not
  // depend on the order of telling.
  OutcomeList Take();

  void Transfer(Archive& archive, const Problem& problem);

 private:
  std::vector<int64_t> ids_;
  std::vector<double> points_;
  OutcomeTable table_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_OUTCOME_LIST_H_
