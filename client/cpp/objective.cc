#include "volery/objective.h"

namespace volery {

Objective Objective::Vectorized(
    std::function<void(std::span<const double>, std::span<double>)> fcn) {
  return Vectorized([fcn = std::move(fcn)](std::span<const double> points,
                                           v1::Results& results) {
    fcn(points, std::span(results.mutable_values()->mutable_data(),
                          results.values_size()));
  });
}

Objective Objective::Vectorized(BatchFcn fcn) {
  Objective objective;
  objective.batch_fcn_ = std::move(fcn);
  return objective;
}

}  // namespace volery
