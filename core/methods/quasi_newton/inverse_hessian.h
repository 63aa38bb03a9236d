// The limited-memory BFGS model of an objective's curvature.

#ifndef VOLERY_CORE_METHODS_QUASI_NEWTON_INVERSE_HESSIAN_H_
#define VOLERY_CORE_METHODS_QUASI_NEWTON_INVERSE_HESSIAN_H_

#include <span>

#include "core/space/domain.h"
#include "core/support/archive.h"

namespace volery::core::portfolio {

double Dot(std::span<const double> a, std::span<const double> b);

class InverseHessian {
 public:
  static constexpr int kMemory = 100;  // Steps.

  explicit InverseHessian(size_t dimension) : dimension_(dimension) {}

  bool empty() const { return steps_.empty(); }
  // An estimate of the greatest curvature at the last step; 0 before the first.
  double curvature() const { return curvature_; }

  // Ignores a step along which the objective is not convex.
  void Learn(const Vector& step, const Vector& gradient_change);
  // Forgets all but the curvature.
  void Reset();

  // The Newton step in the subspace where `mask` is 1; it is 0 elsewhere.
  Vector Direction(const Vector& gradient, const Vector& mask) const;

  void Transfer(Archive& archive);

 private:
  const size_t dimension_;
  Vector steps_;  // Row-major, oldest first.
  Vector changes_;
  double curvature_ = 0;
  // Unexplored directions are taken to be as flat as the flattest seen, since
  // BFGS corrects steps that are too long much sooner than ones too short.
  double flatness_ = 0;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_QUASI_NEWTON_INVERSE_HESSIAN_H_
