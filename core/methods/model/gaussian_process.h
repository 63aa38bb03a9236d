// A Gaussian process with a Matérn 5/2 kernel, a length for each axis, and
// noise. Its settings are those that are most probable given the data.

#ifndef VOLERY_CORE_METHODS_MODEL_GAUSSIAN_PROCESS_H_
#define VOLERY_CORE_METHODS_MODEL_GAUSSIAN_PROCESS_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/methods/model/features.h"
#include "core/methods/model/kernel.h"
#include "core/support/archive.h"

namespace volery::core {

struct Prediction {
  double mean = 0;
  double deviation = 0;  // Without the noise.
};

class GaussianProcess {
 public:
  explicit GaussianProcess(const Features& features);

  // Learns from row-major features and their targets, which have about mean 0
  // and deviation 1. There are at least two. The search for settings goes on
  // from the last ones, and is the shorter the more points there are.
  void Fit(std::span<const double> points, std::span<const double> targets);

  // Adds a pending point at its predicted value, which it returns. That leaves
  // all means as they are, and shrinks the deviations around it.
  double Believe(std::span<const double> point);

  // For row-major features.
  std::vector<Prediction> Predict(std::span<const double> points) const;

  double noise_deviation() const;
  // The distance along an axis over which values change.
  double length(int axis) const;

  // Saves the settings alone: call Fit after a load.
  void Transfer(Archive& archive);

 private:
  size_t width() const { return categorical_.size(); }
  size_t size() const { return points_.size() / width(); }
  // The prior of a setting, which is normal.
  double PriorMean(size_t setting) const;
  double PriorDeviation(size_t setting) const;

  // The correlations of the first `rows` points with up to kLanes others.
  void CorrelateWith(std::span<const double> others, size_t rows,
                     std::span<Lanes> correlations,
                     std::span<Lanes> slopes = {}) const;
  // Factors the correlations for the present settings, and if `slopes` is not
  // empty gives it their derivatives by the squared distance.
  void Condition(std::span<const double> targets, std::span<double> slopes);
  // Of the logarithm of the settings' probability.
  Vector Gradient(std::span<const double> targets);

  std::vector<uint8_t> categorical_;
  // The logarithms of the lengths, the signal's variance and the noise's.
  Vector settings_;
  int64_t fits_ = 0;

  Vector points_;
  Vector weights_;  // Of the metric.
  double signal_ = 1;
  double noise_ = 0;
  double mean_ = 0;
  Vector factor_;    // L, row-major.
  Vector whitened_;  // inverse(L) (targets - mean).
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_MODEL_GAUSSIAN_PROCESS_H_
