#include "core/driver/outcome_list.h"

#include <algorithm>
#include <numeric>

#include "core/space/space.h"

namespace volery::core {

void OutcomeList::Append(int64_t id, std::span<const double> point,
                         const Outcomes& outcome) {
  ids_.push_back(id);
  points_.insert(points_.end(), point.begin(), point.end());
  table_.Append(outcome);
}

OutcomeList OutcomeList::Take() {
  std::vector<size_t> order(ids_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t k) { return ids_[k]; });
  OutcomeList sorted;
  for (const size_t k : order) {
    const size_t width = points_.size() / ids_.size();
    sorted.Append(ids_[k], points().subspan(k * width, width),
                  outcomes().Rows(k));
  }
  *this = {};
  return sorted;
}

void OutcomeList::Transfer(Archive& archive, const Problem& problem) {
  archive(ids_, points_);
  table_.Transfer(archive);
  archive.Require(table_.size() == ids_.size() &&
                  points_.size() == ids_.size() * problem.variables.size() &&
                  AreLegal(problem, points_));
}

}  // namespace volery::core
