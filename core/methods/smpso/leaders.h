// The undominated points that a multi-objective swarm follows.

#ifndef VOLERY_CORE_METHODS_SMPSO_LEADERS_H_
#define VOLERY_CORE_METHODS_SMPSO_LEADERS_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/pareto/dominance.h"
#include "core/space/domain.h"
#include "core/support/archive.h"
#include "core/support/random.h"

namespace volery::core {

// A bounded set, thinned by the crowding distance of Deb and others (2002).
// Leaders are in order of arrival, and the earlier wins every tie.
class Leaders {
 public:
  Leaders(size_t dimensions, size_t objectives, size_t capacity);

  size_t size() const { return rows_.size(); }
  std::span<const double> x(size_t leader) const {
    return std::span(points_).subspan(rows_[leader] * dimensions_, dimensions_);
  }

  // Only those with the least violation stay. `values` are finite.
  void Add(std::span<const double> x, Values values, double violation);

  // The less crowded of two leaders drawn at random; there must be some.
  std::span<const double> Choose(Random& random);

  void Transfer(Archive& archive);

 private:
  Values at(size_t row) const {
    return {&values_[row * objectives_], objectives_};
  }
  // Removes those that `values` dominate, unless some leader covers them.
  bool MakeWay(Values values);
  void Insert(std::span<const double> x, Values values);
  void Remove(size_t leader);
  void Clear();
  void MeasureCrowding();

  const size_t dimensions_;
  const size_t objectives_;
  const size_t capacity_;
  double violation_ = kInfinity;

  // Each leader keeps its row of the tables for life.
  std::vector<uint32_t> rows_;
  std::vector<uint32_t> free_rows_;
  Vector points_;
  Vector values_;
  std::vector<std::vector<uint32_t>> sorted_;  // The rows, by each objective.
  Vector room_;  // The crowding distances, if `measured_`.
  bool measured_ = false;
  std::vector<uint32_t> beaten_;  // Scratch.
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SMPSO_LEADERS_H_
