// What is known of the objective along one line.

#ifndef VOLERY_CORE_METHODS_PROFILE_H_
#define VOLERY_CORE_METHODS_PROFILE_H_

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "core/support/archive.h"

namespace volery::core::portfolio {

struct Sample {
  double at;
  double merit;  // May be infinite.
};

// Samples in order of position; never empty.
class Profile {
 public:
  explicit Profile(Sample first = {}) : samples_{first} {}

  int size() const { return static_cast<int>(samples_.size()); }
  const Sample& operator[](int index) const { return samples_[index]; }

  // The index of the first of the lowest samples.
  int lowest() const {
    return static_cast<int>(
        std::ranges::min_element(samples_, {}, &Sample::merit) -
        samples_.begin());
  }

  void Add(Sample sample) {
    samples_.insert(
        std::ranges::upper_bound(samples_, sample.at, {}, &Sample::at), sample);
  }

  // The minimum of the parabola through a sample and its two neighbors.
  std::optional<Sample> Vertex(int index) const {
    const Sample& left = samples_[index - 1];
    const Sample& middle = samples_[index];
    const Sample& right = samples_[index + 1];
    const double falling = (middle.merit - left.merit) / (middle.at - left.at);
    const double rising = (right.merit - middle.merit) / (right.at - middle.at);
    const double bend = (rising - falling) / (right.at - left.at);
    if (!(bend > 0 && std::isfinite(bend))) return std::nullopt;
    const double at = (left.at + middle.at) / 2 - falling / (2 * bend);
    return Sample{at,
                  middle.merit - bend * (at - middle.at) * (at - middle.at)};
  }

  void Transfer(Archive& archive) {
    archive(samples_);
    if (!archive.Require(!samples_.empty())) samples_.resize(1);
  }

 private:
  std::vector<Sample> samples_;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_PROFILE_H_
