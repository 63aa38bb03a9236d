// Bayesian optimization: each point is the one at which Gaussian processes of
// the objective and the constraints expect the most improvement.

#ifndef VOLERY_CORE_METHODS_MODEL_MODEL_SEARCH_H_
#define VOLERY_CORE_METHODS_MODEL_MODEL_SEARCH_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "core/method.h"
#include "core/methods/model/evidence.h"
#include "core/methods/model/features.h"
#include "core/methods/model/gaussian_process.h"
#include "core/methods/model/maximizer.h"
#include "core/methods/model/scopes.h"
#include "core/support/random.h"

namespace volery::core {

// Its points, also foreign ones, are legal coordinates of the domain.
class ModelSearch final : public Method {
 public:
  struct Settings {
    uint64_t seed = 0;
    int parallelism = 1;
    bool noisy = false;
    double equality_tolerance = 0;
    Vector first_points = {};  // Row-major.
    // Whether the run has the value at these coordinates; may be empty.
    std::function<bool(std::span<const double>)> is_cached = nullptr;
  };

  // `domain` must outlive the search.
  ModelSearch(const Domain& domain, Settings settings);

  static double EstimateMemory(int dimension);
  static double EstimateStepCost(int dimension);

  std::string_view name() const override { return "gaussian_process"; }
  Proposal Propose(int most) override;
  void Observe(const Observation& observation) override;
  void Transfer(Archive& archive) override;
  // The evaluated points with the best predicted values.
  std::vector<double> BestPoints(int64_t max_rows) const override;

  // The coordinates of a pending point, or an empty span.
  std::span<const double> Pending(int32_t tag) const;
  // How far the good points lie from the best along a typical axis.
  double Spread() const;

 private:
  struct Constraint {
    GaussianProcess process;
    double limit = 0;
  };

  // Whether there is enough evidence for a model to beat a spread of points.
  bool IsInformed() const;
  Vector Targets() const;
  std::vector<Vector> ConstraintValues() const;
  void Fit();
  void FitConstraints(std::span<const double> points);
  void FindLeaders(std::span<const double> points);
  void Believe(std::span<const double> x);
  Vector NextSpreadOut();
  Vector NextByModel(Scope scope);
  Region TrustRegion() const;
  // The logarithm of the expected improvement, with the model's deviations
  // multiplied by `doubt`, times the probability of being feasible.
  Vector Acquire(std::span<const double> coordinates, double doubt) const;
  bool IsRepeat(std::span<const double> x) const;
  // A tag holds the scope, if the point has one.
  void AddPending(const Vector& x, std::optional<Scope> scope = std::nullopt);
  void ObserveOwn(int32_t tag, const Outcomes& outcome);

  const Domain& domain_;
  const Settings settings_;
  const Features features_;
  Random random_;
  Evidence evidence_;
  int64_t proposed_ = 0;
  Scopes scopes_;
  std::vector<int32_t> pending_tags_;
  Vector pending_points_;
  GaussianProcess objective_;
  std::vector<Constraint> constraints_;

  // Follow from the above, in Fit.
  Vector seeds_;        // The best points, best first.
  double to_beat_ = 0;  // Infinite while no point is feasible.

  std::vector<int32_t> tags_;
  Vector points_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_MODEL_MODEL_SEARCH_H_
