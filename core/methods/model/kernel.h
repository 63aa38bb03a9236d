// The Matérn 5/2 kernel, and the inner loops of a Gaussian process.
//
// They work on blocks of points side by side, one lane for each, so that vector
// code of any width gives the same bits.

#ifndef VOLERY_CORE_METHODS_MODEL_KERNEL_H_
#define VOLERY_CORE_METHODS_MODEL_KERNEL_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace volery::core {

inline constexpr size_t kLanes = 8;
using Lanes = std::array<double, kLanes>;

// A difference along an axis counts with its weight, and between two categories
// is 1. Squared distances include the kernel's factor 5.
struct Metric {
  std::span<const double> weights;
  std::span<const uint8_t> categorical;
};

// For each of the row-major `points`, its correlation with those of `block`,
// which has one entry for each axis. If `slopes` is not empty, it gets the
// derivatives by the squared distance.
void Correlate(const Metric& metric, std::span<const double> points,
               std::span<const Lanes> block, std::span<Lanes> correlations,
               std::span<Lanes> slopes = {});

// Solves L x = column in place, for a row-major lower triangle whose rows are
// `stride` apart.
void SolveLower(const double* lower, size_t stride, std::span<Lanes> column);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_MODEL_KERNEL_H_
