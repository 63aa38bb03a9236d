#include "core/methods/model/warping.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/methods/model/normal.h"
#include "core/support/ablation.h"
#include "core/support/portable_math.h"

namespace volery::core {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

constexpr double kProportionalShare = 0.75;

// Gives the numbers mean 0 and deviation 1, and returns what 0 would become.
double Standardize(std::vector<double>& numbers) {
  const double mean =
      std::accumulate(numbers.begin(), numbers.end(), 0.0) / numbers.size();
  double squares = 0;
  for (const double number : numbers)
    squares += (number - mean) * (number - mean);
  const auto [least, most] = std::ranges::minmax(numbers);
  if (least == most) {
    std::ranges::fill(numbers, 0);
    return least > 0 ? -3 : 3;
  }
  const double deviation = std::sqrt(squares / numbers.size());
  for (double& number : numbers) number = (number - mean) / deviation;
  return -mean / deviation;
}

}  // namespace

std::vector<double> Warp(std::span<const double> values) {
  // A quarter of each, so that differences cannot overflow.
  std::vector<double> targets;
  for (const double value : values) {
    targets.push_back(std::isnan(value) ? kInfinity
                                        : std::max(value / 4, -4e307));
  }
  std::vector<double> sorted = targets;
  std::ranges::sort(sorted);
  const double count = sorted.size();
  const auto score = [&](double value) {
    const auto [first, last] = std::ranges::equal_range(sorted, value);
    return NormalQuantile((first - sorted.begin() + (last - first) / 2.0) /
                          count);
  };
  const double best = sorted.front();
  const double share = IsOn("warping") ? kProportionalShare : 1;
  double pivot = sorted[static_cast<size_t>(share * (count - 1))];
  if (pivot == kInfinity) {
    pivot = best == kInfinity ? best
                              : *(std::ranges::lower_bound(sorted, pivot) - 1);
  }
  const double pivot_score = score(pivot);
  const double depth = pivot_score - score(best);
  for (double& target : targets) {
    target = target >= pivot
                 ? score(target)
                 : pivot_score - depth * ((pivot - target) / (pivot - best));
  }
  Standardize(targets);
  return targets;
}

WarpedConstraint WarpConstraint(std::span<const double> values) {
  std::vector<double> sizes = {0};
  for (const double value : values) {
    if (std::isfinite(value) && value != 0) sizes.push_back(std::abs(value));
  }
  std::ranges::sort(sizes);
  const double unit = sizes.size() > 1 ? sizes[sizes.size() / 2] : 1;
  const auto warp = [&](double value) {
    const double size = std::min(std::abs(value), std::max(sizes.back(), unit));
    return std::copysign(Log(1 + std::min(size / unit, 1e6)), value);
  };
  WarpedConstraint warped;
  for (const double value : values) {
    warped.targets.push_back(warp(std::isnan(value) ? kInfinity : value));
  }
  warped.limit = Standardize(warped.targets);
  return warped;
}

}  // namespace volery::core
