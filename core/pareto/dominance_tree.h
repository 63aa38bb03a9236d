// A set of rows of objective values that answers questions of dominance without
// looking at most of them.

#ifndef VOLERY_CORE_PARETO_DOMINANCE_TREE_H_
#define VOLERY_CORE_PARETO_DOMINANCE_TREE_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "core/pareto/dominance.h"

namespace volery::core {

// A k-d tree whose nodes know their bounding boxes. A subtree that grows
// lopsided is rebuilt, so the depth is logarithmic for any order of insertion.
// The tree's shape affects the order of rows in its answers, and nothing else.
class DominanceTree {
 public:
  explicit DominanceTree(size_t objectives);
  DominanceTree(DominanceTree&&) noexcept;
  DominanceTree& operator=(DominanceTree&&) noexcept;
  ~DominanceTree();

  void Insert(int64_t id, Values row);

  // Whether some row of the set dominates this one.
  bool Dominates(Values row) const;

  // Removes the rows that this one dominates, and appends their ids.
  void RemoveDominated(Values row, std::vector<int64_t>& ids);

  // The corners of the region that both `row` and the set dominate: the
  // uncovered ones among max(row, r) for every r of the set. Row-major.
  void SharedCorners(Values row, std::vector<double>& corners) const;

  // All rows, row-major.
  std::vector<double> Rows() const;

 private:
  class Node;

  std::unique_ptr<Node> root_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_PARETO_DOMINANCE_TREE_H_
