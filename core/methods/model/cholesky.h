// Factors symmetric matrices, which are square and row-major.

#ifndef VOLERY_CORE_METHODS_MODEL_CHOLESKY_H_
#define VOLERY_CORE_METHODS_MODEL_CHOLESKY_H_

#include <cstddef>
#include <span>

namespace volery::core {

// Replaces the lower triangle of a matrix with that of L, where L L' is the
// matrix. Returns false if it is not positive definite.
bool Factor(size_t size, std::span<double> matrix);

// Writes the lower triangle of the inverse of the matrix whose factor is given.
void Invert(size_t size, std::span<const double> factor,
            std::span<double> inverse);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_MODEL_CHOLESKY_H_
