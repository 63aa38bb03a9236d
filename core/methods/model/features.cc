#include "core/methods/model/features.h"

#include <cmath>

namespace volery::core {

Vector Features::Of(std::span<const double> coordinates) const {
  Vector features(coordinates.size());
  std::vector<uint8_t> active(size(), 1);
  for (size_t first = 0; first < coordinates.size(); first += size()) {
    const std::span<const double> x = coordinates.subspan(first, size());
    if (domain_.has_conditions()) active = domain_.Active(x);
    for (int i = 0; i < size(); ++i) {
      const Axis& axis = domain_[i];
      if (IsCategorical(i)) {
        features[first + i] =
            active[i] != 0 ? std::round(x[i] / axis.step) : -1;
      } else {
        features[first + i] = active[i] != 0 ? x[i] - axis.start : 0.5;
      }
    }
  }
  return features;
}

}  // namespace volery::core
