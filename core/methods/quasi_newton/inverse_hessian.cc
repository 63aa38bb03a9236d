#include "core/methods/quasi_newton/inverse_hessian.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/methods/member.h"

namespace volery::core::portfolio {

double Dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void InverseHessian::Learn(const Vector& step, const Vector& gradient_change) {
  const double step_square = Dot(step, step);
  const double change_square = Dot(gradient_change, gradient_change);
  const double product = Dot(step, gradient_change);
  if (!(product > 1e-10 * std::sqrt(step_square * change_square))) return;
  curvature_ = change_square / product;
  flatness_ = std::max(flatness_, step_square / product);
  if (steps_.size() == kMemory * dimension_) {
    steps_.erase(steps_.begin(), steps_.begin() + std::ssize(step));
    changes_.erase(changes_.begin(), changes_.begin() + std::ssize(step));
  }
  steps_.insert(steps_.end(), step.begin(), step.end());
  changes_.insert(changes_.end(), gradient_change.begin(),
                  gradient_change.end());
}

void InverseHessian::Reset() {
  flatness_ = 0;
  steps_.clear();
  changes_.clear();
}

// The two-loop recursion.
Vector InverseHessian::Direction(const Vector& gradient,
                                 const Vector& mask) const {
  Vector direction(dimension_);
  const auto add = [&](double factor, std::span<const double> row) {
    for (size_t i = 0; i < dimension_; ++i) {
      direction[i] += factor * row[i] * mask[i];
    }
  };
  add(-1, gradient);
  if (empty()) return direction;

  const size_t count = steps_.size() / dimension_;
  Vector weights(count);
  Vector shares(count);
  for (size_t k = count; k-- > 0;) {
    const auto step = Row(steps_, k, dimension_);
    const auto change = Row(changes_, k, dimension_);
    double product = 0;
    for (size_t i = 0; i < dimension_; ++i) {
      product += step[i] * change[i] * mask[i];
    }
    weights[k] = product > 0 ? 1 / product : 0;
    shares[k] = weights[k] * Dot(step, direction);
    add(-shares[k], change);
  }
  for (double& component : direction) component *= flatness_;
  for (size_t k = 0; k < count; ++k) {
    add(shares[k] - weights[k] * Dot(Row(changes_, k, dimension_), direction),
        Row(steps_, k, dimension_));
  }
  return direction;
}

void InverseHessian::Transfer(Archive& archive) {
  archive(steps_, changes_, curvature_, flatness_);
  archive.Require(steps_.size() == changes_.size() &&
                  steps_.size() % dimension_ == 0);
}

}  // namespace volery::core::portfolio
