// Points that fill the unit cube evenly, however many are taken.

#ifndef VOLERY_CORE_SUPPORT_EVEN_SEQUENCE_H_
#define VOLERY_CORE_SUPPORT_EVEN_SEQUENCE_H_

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/support/portable_math.h"

namespace volery::core {

// Roberts's additive sequence: each axis advances by a power of the root of
// x^(d + 1) = x + 1, which is the golden ratio in one dimension.
class EvenSequence {
 public:
  explicit EvenSequence(size_t dimensions) {
    double root = 2;
    for (int k = 0; k < 40; ++k) {
      root = Exp(Log(1 + root) / static_cast<double>(dimensions + 1));
    }
    for (double step = 1 / root; steps_.size() < dimensions; step /= root) {
      steps_.push_back(static_cast<uint64_t>(step * 0x1p64));
    }
  }

  // In [0, 1). Point 0 is the center.
  double At(uint64_t index, size_t axis) const {
    const uint64_t turns = (uint64_t{1} << 63) + index * steps_[axis];
    return static_cast<double>(turns >> 11) * 0x1p-53;
  }

 private:
  std::vector<uint64_t> steps_;  // In units of 2^-64.
};

}  // namespace volery::core

#endif  // VOLERY_CORE_SUPPORT_EVEN_SEQUENCE_H_
