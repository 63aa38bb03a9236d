#include "core/methods/model/cholesky.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>

namespace volery::core {
namespace {

// To Eigen, whose columns are our rows, the factor is upper triangular.
using Matrix = Eigen::Map<Eigen::MatrixXd>;

}  // namespace

bool Factor(size_t size, std::span<double> matrix) {
  Matrix view(matrix.data(), size, size);
  return Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>, Eigen::Upper>(view).info() ==
         Eigen::Success;
}

// With U = L', the inverse X solves U X = inverse(L), whose right side is zero
// above its diagonal. That gives X column by column from the last, in a third
// of the work of two general solves.
void Invert(size_t size, std::span<const double> factor,
            std::span<double> inverse) {
  const Eigen::Index n = size;
  const Eigen::MatrixXd lower =
      Eigen::Map<const Eigen::MatrixXd>(factor.data(), n, n).transpose();
  Matrix result(inverse.data(), n, n);
  for (Eigen::Index i = n - 1; i >= 0; --i) {
    const Eigen::Index rest = n - 1 - i;
    const auto column = lower.col(i).tail(rest);
    const double pivot = lower(i, i);
    const Eigen::VectorXd below =
        result.bottomRightCorner(rest, rest).selfadjointView<Eigen::Upper>() *
        column / -pivot;
    result.row(i).tail(rest) = below.transpose();
    result(i, i) = (1 / pivot - column.dot(below)) / pivot;
  }
}

}  // namespace volery::core
