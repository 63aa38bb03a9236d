// The outcomes that a model learns from, in bounded memory.

#ifndef VOLERY_CORE_METHODS_MODEL_EVIDENCE_H_
#define VOLERY_CORE_METHODS_MODEL_EVIDENCE_H_

#include <cstddef>
#include <span>
#include <vector>

#include "core/outcome_table.h"
#include "core/space/domain.h"
#include "core/support/archive.h"

namespace volery::core {

class Evidence {
 public:
  // Time for a point grows with the cube of this.
  static constexpr size_t kMostPoints = 200;

  // `domain` must outlive the evidence.
  explicit Evidence(const Domain& domain) : domain_(domain) {}

  size_t size() const { return table_.size(); }
  // Row-major coordinates, and their outcomes.
  std::span<const double> points() const { return points_; }
  std::span<const double> point(size_t row) const {
    return points().subspan(row * domain_.size(), domain_.size());
  }
  Outcomes outcomes() const { return table_.outcomes(); }

  // Adds one outcome. If a point lies within `radius`, only the better of the
  // two is kept. When there is no room, one of the worse half makes way: that
  // nearest to another point.
  void Add(std::span<const double> x, const Outcomes& outcome, double radius);

  // The rows from best to worst. Stopped points rank by their estimates.
  std::vector<size_t> Ranking() const;

  void Transfer(Archive& archive);

 private:
  struct Neighbor {
    size_t row = 0;
    double squared_distance = kInfinity;
  };

  // The nearest point other than in row `except`.
  Neighbor Nearest(std::span<const double> x, size_t except) const;
  size_t LeastUseful() const;
  void Set(size_t row, std::span<const double> x, const Outcomes& outcome);

  const Domain& domain_;
  Vector points_;
  OutcomeTable table_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_MODEL_EVIDENCE_H_
