// The limits of a swarm's coordinates, and the boundary rules.

#ifndef VOLERY_CORE_METHODS_SWARM_WALLS_H_
#define VOLERY_CORE_METHODS_SWARM_WALLS_H_

#include <cstddef>
#include <vector>

#include "core/methods/swarm/kernels.h"
#include "core/space/encoding.h"
#include "core/support/aligned_vector.h"
#include "volery/core/options.h"

namespace volery::core {

// The velocity limit of a binary variable unless the options give another. A
// bit then keeps a chance of 1.8% to flip.
inline constexpr double kBinarySpeed = 4;

// A variable's entry in an option that has one value for all, or one for each.
inline double ValueFor(const std::vector<double>& values, size_t index) {
  return values[values.size() == 1 ? 0 : index];
}

class Walls {
 public:
  Walls(const Encoding& encoding, size_t width, const Options& resolved);

  // Where the kernels stop a coordinate. For `clamp` that is all there is to
  // do; for the other rules, they only keep it finite.
  Limits limits() const {
    return {stop_lower_.data(), stop_upper_.data(),
            limits_speed_ ? speed_.data() : nullptr, is_uniform_};
  }
  bool clamps() const { return boundary_ == Boundary::kClamp; }

  // The velocity limit of each column; the largest double if it has none.
  const double* speed() const { return speed_.data(); }

  bool Contains(const double* x) const {
    return IsWithin({x, lower_.size()}, lower_.data(), upper_.data());
  }

  // Applies the rule to a particle's whole row after a move. Returns whether
  // the particle is inside.
  bool Enforce(const Row& row) const;

 private:
  Boundary boundary_;
  bool limits_speed_;
  bool is_uniform_ = true;
  AlignedVector<double> lower_, upper_, stop_lower_, stop_upper_, speed_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SWARM_WALLS_H_
