// What a model sees of a point.

#ifndef VOLERY_CORE_METHODS_MODEL_FEATURES_H_
#define VOLERY_CORE_METHODS_MODEL_FEATURES_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/space/domain.h"

namespace volery::core {

// One number for each axis: its share of the unit range, or for a category its
// index. An inactive variable always has the same, so it tells no points apart.
class Features {
 public:
  // `domain` must outlive this.
  explicit Features(const Domain& domain) : domain_(domain) {}

  int size() const { return domain_.size(); }
  bool IsCategorical(int axis) const { return domain_[axis].categories > 0; }

  // Those of row-major coordinates.
  Vector Of(std::span<const double> coordinates) const;

 private:
  const Domain& domain_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_MODEL_FEATURES_H_
