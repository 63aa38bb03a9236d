// Bayesian optimization of several objectives: a Gaussian process for each, and
// the point with the greatest expected hypervolume improvement.

#ifndef VOLERY_CORE_METHODS_FRONT_FRONT_MODEL_H_
#define VOLERY_CORE_METHODS_FRONT_FRONT_MODEL_H_

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "core/methods/front/open_region.h"
#include "core/methods/local_search.h"
#include "core/methods/model/features.h"
#include "core/methods/model/gaussian_process.h"

namespace volery::core::portfolio {

class FrontModel {
 public:
  static constexpr size_t kMostPoints = 200;
  using Points = std::span<const std::span<const double>>;
  using Filter = std::function<bool(std::span<const double>)>;

  // `context` must outlive the model.
  FrontModel(SearchContext& context, size_t objectives);

  // Takes one outcome. Where there is no room, the most dominated make way.
  void Add(std::span<const double> x, const Outcomes& outcome);
  // Whether enough evaluations have finished for Propose.
  bool informed() const;

  // Learns from the outcomes, and believes its predictions of `pending` points.
  void Fit(Points pending);
  // The next point after Fit, which then counts as pending. It is `excluded`
  // only if all candidates are.
  Vector Propose(const Filter& excluded);

  void Transfer(Archive& archive);

 private:
  struct Evaluation {
    Vector x;
    Score score;
    Vector values;     // Finite, or NaN where there is none.
    double slack = 0;  // The greatest constraint.
  };

  // For each evaluation, how many beat it.
  std::vector<size_t> Ranks() const;
  void Trim();
  // An objective's targets by evaluation, and last that of the reference point.
  Vector Targets(size_t objective, std::span<const size_t> ranks) const;
  void FitConstraint();
  void Believe(std::span<const double> x);
  Vector Acquire(std::span<const double> points, const Filter& excluded) const;

  SearchContext& context_;
  const Features features_;
  std::vector<Evaluation> evaluations_;
  std::vector<GaussianProcess> objectives_;
  GaussianProcess constraint_;

  // Follow from the above, in Fit.
  std::optional<OpenRegion> open_;
  double limit_ = 0;  // The constraint's target where it is 0.
  Vector front_;      // Row-major coordinates.
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_FRONT_FRONT_MODEL_H_
