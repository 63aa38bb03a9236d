// The search distribution of CMA-ES, with the active update and learning rates
// of Akimoto and Hansen (2020), and mirrored orthogonal samples.

#ifndef VOLERY_CORE_METHODS_CMA_GAUSSIAN_H_
#define VOLERY_CORE_METHODS_CMA_GAUSSIAN_H_

#include <span>
#include <vector>

#include "core/space/domain.h"
#include "core/support/archive.h"
#include "core/support/random.h"

namespace volery::core::portfolio {

// Weights for the better half of a ranked population, which add up to 1.
Vector ParentWeights(int population);

// A sample is mean + sigma * scales * (root * z) for a standard normal z, where
// `root` is the square root of a correlation matrix.
class Gaussian {
 public:
  // With more dimensions no correlations are learned, and time and memory are
  // linear.
  static constexpr int kMostCorrelated = 100;

  // `mean` may be empty.
  Gaussian(Vector mean, double deviation, int population);

  // The effective number of parents.
  double parents() const { return parents_; }
  double mean(int axis) const { return mean_[axis]; }
  double deviation(int axis) const { return sigma_ * scales_[axis]; }
  void KeepDeviationAbove(int axis, double least);

  void Draw(Random& random);
  double sample(int index, int axis) const {
    return mean_[axis] + deviation(axis) * shaped_[index * mean_.size() + axis];
  }

  // Learns from the order of the samples, best first. Returns false if the
  // distribution has degenerated.
  bool Update(std::span<const int> ranking);

  void Transfer(Archive& archive);

 private:
  // An exponentially fading sum of steps, and its variance under no selection.
  struct Path {
    Vector sum;
    double rate = 0;
    double variance = 0;

    void Add(const Vector& step, double parents, bool stalled);
  };

  bool correlated() const { return dimension_ <= kMostCorrelated; }
  // Returns whether sigma is growing so fast that the shape should wait.
  bool AdaptSigma(const Vector& normal_step);
  void AdaptShape(std::span<const int> ranking);
  bool Decompose();

  const int dimension_;
  const int population_;
  Vector weights_;  // Negative for the worse half.
  double parents_ = 0;
  double rank_one_rate_ = 0;
  double rank_many_rate_ = 0;

  Vector mean_;
  double sigma_ = 1;
  Vector scales_;
  Path sigma_path_;
  Path shape_path_;
  Vector root_;
  Vector inverse_root_;
  Vector pending_;  // The relative change of covariance since Decompose().
  int pending_updates_ = 0;
  Vector normal_;  // z and root * z, one sample after another.
  Vector shaped_;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_CMA_GAUSSIAN_H_
