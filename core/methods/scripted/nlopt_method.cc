#include "core/methods/scripted/nlopt_method.h"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/methods/scripted/gradient.h"

namespace volery::core {
namespace {

// NLopt's methods can loop for ever once their arithmetic overflows.
constexpr double kLargest = 1e100;
// Calls in a row for one point, after which a method counts as stuck.
constexpr int kMaxRepeats = 20;
// SLSQP takes the last point of a line search this long, good or bad.
constexpr int kFailedLineSearch = 11;
// A descent that ends this near its start has reached the noise.
constexpr double kLeastProgress = 1e-5;
constexpr unsigned kLbfgsMemory = 20;
// The relative step at which an augmented Lagrangian revises its multipliers.
constexpr double kInnerTolerance = 1e-4;
// SLSQP nears an active constraint from outside, so it is aimed this far (in
// coordinates) inside, where its last points are feasible.
constexpr double kConstraintMargin = 1e-9;

double Tame(double value) {
  return std::fmax(std::fmin(value, kLargest), -kLargest);
}

double Dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

double Norm(std::span<const double> vector) {
  double largest = 0;
  for (double value : vector) largest = std::max(largest, std::abs(value));
  if (largest == 0) return 0;
  double sum = 0;
  for (double value : vector) sum += (value / largest) * (value / largest);
  return largest * std::sqrt(sum);
}

nlopt_algorithm ToNlopt(NloptMethod method) {
  if (method == NloptMethod::kSlsqp) return NLOPT_LD_SLSQP;
  if (method == NloptMethod::kAugmentedLagrangian) return NLOPT_AUGLAG;
  return method == NloptMethod::kLbfgs ? NLOPT_LD_LBFGS : NLOPT_LN_BOBYQA;
}

bool ModelsConstraints(NloptMethod method) {
  return method == NloptMethod::kSlsqp ||
         method == NloptMethod::kAugmentedLagrangian;
}

using Optimizer = std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)>;

Optimizer MakeOptimizer(NloptMethod method, size_t size) {
  Optimizer optimizer(nlopt_create(ToNlopt(method), size), &nlopt_destroy);
  nlopt_set_vector_storage(optimizer.get(), kLbfgsMemory);
  if (method == NloptMethod::kAugmentedLagrangian) {
    const Optimizer inner = MakeOptimizer(NloptMethod::kLbfgs, size);
    nlopt_set_xtol_rel(inner.get(), kInnerTolerance);
    // AUGLAG gives its inner solver this limit less the time since its start,
    // by a clock that each thread sets anew. With the usual 0, a fiber that
    // changes threads can get a positive rest, and so a real limit.
    nlopt_set_maxtime(optimizer.get(), -kLargest);
    nlopt_set_local_optimizer(optimizer.get(), inner.get());  // Copies it.
  }
  return optimizer;
}

struct Trial {
  std::vector<double> coordinates;
  Sample sample;
  std::optional<Gradient> gradient = {};

  double value() const { return sample.score.value; }
};

std::vector<double> Difference(const Trial& to, const Trial& from) {
  std::vector<double> step = to.coordinates;
  for (size_t i = 0; i < step.size(); ++i) step[i] -= from.coordinates[i];
  return step;
}

// What a method keeps at or below 0: (a constraint + shift) / unit.
struct Inequality {
  size_t constraint;
  double unit;
  double shift;
};

// One call of nlopt_optimize, from the best trial, which it keeps up to date.
class Descent {
 public:
  Descent(Evaluator& evaluator, const Subspace& subspace,
          const NloptSettings& settings, bool central, Trial& best)
      : evaluator_(evaluator),
        subspace_(subspace),
        settings_(settings),
        constraints_(ModelsConstraints(settings.method)
                         ? best.sample.constraints.size()
                         : 0),
        central_(central),
        best_(best),
        latest_{best.coordinates, best.sample},
        anchor_(latest_),
        worst_value_(best.value()),
        optimizer_(MakeOptimizer(settings.method, subspace.size())) {}

  // Returns whether a tolerance was met.
  bool Run() {
    if (settings_.method != NloptMethod::kBobyqa) {
      Differentiate();
      if (evaluator_.ended()) return false;
      Normalize();
    }
    Configure();
    std::vector<double> coordinates = latest_.coordinates;
    double value = 0;
    const nlopt_result result =
        nlopt_optimize(optimizer_.get(), coordinates.data(), &value);
    return converged() || result > 0;
  }

 private:
  bool converged() const { return small_steps_ >= 2; }

  double difference_step() const {
    return central_ && settings_.polish_step > 0 ? settings_.polish_step
                                                 : settings_.difference_step;
  }

  void Configure() {
    const size_t size = subspace_.size();
    std::vector<double> lower(size), upper(size), steps(size);
    for (size_t axis = 0; axis < size; ++axis) {
      lower[axis] = subspace_.lower(axis);
      upper[axis] = subspace_.upper(axis);
      steps[axis] =
          std::min(settings_.initial_step, (upper[axis] - lower[axis]) / 4);
      // A distant bound only spoils the conditioning of SLSQP's subproblem.
      if (lower[axis] < -1e12) lower[axis] = -kInfinity;
      if (upper[axis] > 1e12) upper[axis] = kInfinity;
    }
    nlopt_opt optimizer = optimizer_.get();
    nlopt_set_lower_bounds(optimizer, lower.data());
    nlopt_set_upper_bounds(optimizer, upper.data());
    nlopt_set_min_objective(optimizer, &OnObjective, this);
    if (constraints_ > 0) {
      nlopt_add_inequality_mconstraint(optimizer, inequalities_.size(),
                                       &OnConstraints, this, nullptr);
    }
    if (settings_.method == NloptMethod::kBobyqa) {
      nlopt_set_initial_step(optimizer, steps.data());
      nlopt_set_xtol_abs1(optimizer, settings_.step_tolerance);
    }
  }

  // Picks units in which the first step has the stated length, and each
  // constraint is the distance to its boundary.
  void Normalize() {
    const auto unit = [](double slope) {
      return std::isnormal(slope) ? slope : 1;
    };
    const Gradient& gradient = *anchor_.gradient;
    value_unit_ = unit(Norm(gradient.objective) / settings_.initial_step);
    for (size_t c = 0; c < constraints_; ++c) {
      const double slope = Norm(Row(gradient, c));
      const double margin = slope * kConstraintMargin;
      if (c + anchor_.sample.equalities < constraints_) {
        inequalities_.push_back({c, unit(slope), margin});
        continue;
      }
      // As two inequalities, equalities may be redundant or outnumber the axes.
      const double band = std::max(settings_.equality_tolerance - margin,
                                   settings_.equality_tolerance / 2);
      inequalities_.push_back({c, unit(slope), -band});
      inequalities_.push_back({c, -unit(slope), band});
    }
  }

  std::span<const double> Row(const Gradient& gradient, size_t c) const {
    return std::span(gradient.constraints)
        .subspan(c * subspace_.size(), subspace_.size());
  }

  bool Usable(const Sample& sample) const {
    return IsFinite(sample, constraints_) &&
           (constraints_ > 0 ||
            sample.score.violation <= anchor_.sample.score.violation);
  }

  // Makes these coordinates the latest trial. Returns whether they are new.
  bool Visit(std::span<const double> coordinates) {
    if (std::ranges::equal(coordinates, latest_.coordinates)) {
      if (++repeats_ > kMaxRepeats) stuck_ = true;
      return false;
    }
    repeats_ = 0;
    ++trials_;
    latest_ = {{coordinates.begin(), coordinates.end()}, {}};
    stuck_ |= std::ranges::any_of(coordinates,
                                  [](double c) { return std::isnan(c); });
    if (stuck_) return true;
    if (settings_.method == NloptMethod::kBobyqa) evaluator_.BeginIteration();
    latest_.sample = evaluator_.Evaluate(subspace_.Point(coordinates));
    if (Usable(latest_.sample)) {
      worst_value_ = std::max(worst_value_, latest_.value());
      if (IsBetter(latest_.sample.score, best_.sample.score)) best_ = latest_;
    }
    return true;
  }

  // Makes the latest trial the anchor. This is what counts as an iteration.
  void Differentiate() {
    if (anchor_.gradient) small_steps_ = StepIsSmall() ? small_steps_ + 1 : 0;
    stuck_ |= trials_ >= kFailedLineSearch &&
              (constraints_ > 0 || latest_.value() >= anchor_.value());
    if (stuck_ || converged() || !evaluator_.BeginIteration()) return;
    trials_ = 0;
    // L-BFGS may accept a point that is above an earlier one of its line.
    ceiling_ = settings_.method == NloptMethod::kLbfgs
                   ? std::max(anchor_.value(), latest_.value())
                   : latest_.value();
    latest_.gradient = EstimateGradient(
        evaluator_, subspace_, latest_.coordinates, latest_.sample,
        {difference_step(), central_, constraints_});
    anchor_ = latest_;
  }

  bool StepIsSmall() const {
    return Norm(Difference(latest_, anchor_)) <= settings_.step_tolerance ||
           (latest_.sample.score.violation == 0 &&
            std::abs(latest_.value() - anchor_.value()) <=
                settings_.function_tolerance * std::abs(latest_.value()));
  }

  // The latest value, or for an unusable point one that shortens the step.
  double Height() const {
    if (Usable(latest_.sample)) return latest_.value();
    if (!anchor_.gradient) return worst_value_ + (worst_value_ - best_.value());
    if (constraints_ > 0) return kInfinity;
    return anchor_.value() + std::abs(Dot(anchor_.gradient->objective,
                                          Difference(latest_, anchor_)));
  }

  // The latest gradient, or else that of the parabola from the anchor.
  std::vector<double> Slopes(double height) const {
    if (latest_.gradient) return latest_.gradient->objective;
    std::vector<double> slopes = anchor_.gradient->objective;
    const std::vector<double> step = Difference(latest_, anchor_);
    const double curvature =
        2 * (height - anchor_.value() - Dot(slopes, step)) / Dot(step, step);
    for (size_t axis = 0; axis < slopes.size(); ++axis) {
      if (std::isfinite(curvature)) slopes[axis] += curvature * step[axis];
    }
    return slopes;
  }

  double Objective(std::span<const double> coordinates, double* slopes) {
    const bool is_new = Visit(coordinates);
    const double height = Height();
    if (slopes != nullptr) {
      // Both methods ask for slopes at points that they are about to reject.
      const bool doomed = is_new && constraints_ == 0 && height >= ceiling_;
      if (Usable(latest_.sample) && !doomed && !latest_.gradient) {
        Differentiate();
      }
      for (double slope : Slopes(height)) *slopes++ = Tame(slope / value_unit_);
    }
    if (stuck_ || converged() || evaluator_.ended()) {
      nlopt_force_stop(optimizer_.get());
    }
    return Tame(height / value_unit_);
  }

  // NLopt asks for the constraints right after the objective, at its point.
  void Constraints(double* values, double* slopes) const {
    const Trial& trial = Usable(latest_.sample) ? latest_ : anchor_;
    for (const auto& [c, unit, shift] : inequalities_) {
      *values++ = Tame((trial.sample.constraints[c] + shift) / unit);
      if (slopes == nullptr) continue;
      for (double slope : Row(*anchor_.gradient, c)) {
        *slopes++ = Tame(slope / unit);
      }
    }
  }

  static double OnObjective(unsigned size, const double* coordinates,
                            double* slopes, void* self) {
    return static_cast<Descent*>(self)->Objective({coordinates, size}, slopes);
  }

  static void OnConstraints(unsigned /*count*/, double* values,
                            unsigned /*size*/, const double* /*coordinates*/,
                            double* slopes, void* self) {
    static_cast<Descent*>(self)->Constraints(values, slopes);
  }

  Evaluator& evaluator_;
  const Subspace& subspace_;
  const NloptSettings& settings_;
  const size_t constraints_;
  const bool central_;
  Trial& best_;
  Trial latest_;
  Trial anchor_;  // The latest trial with a gradient, or else the first.
  double worst_value_;
  double ceiling_ = 0;  // A line search rejects any point this high.
  double value_unit_ = 1;
  std::vector<Inequality> inequalities_;
  int small_steps_ = 0;
  int repeats_ = 0;
  int trials_ = 0;  // Since the anchor.
  bool stuck_ = false;
  const Optimizer optimizer_;
};

// Returns whether a tolerance was met.
bool Descend(Evaluator& evaluator, const Subspace& subspace,
             const NloptSettings& settings, Trial& best) {
  const auto run = [&](bool central) {
    return Descent(evaluator, subspace, settings, central, best).Run();
  };
  bool converged = run(false);
  if (settings.method == NloptMethod::kBobyqa) return converged;
  // A fresh estimate of the curvature often gets a stalled method further.
  while (!evaluator.ended()) {
    // NOLINTNEXTLINE(performance-unnecessary-copy-*): `run` changes `best`.
    const Trial before = best;
    converged |= run(true);
    if (Norm(Difference(best, before)) <= kLeastProgress) break;
  }
  return converged;
}

void RunNlopt(Evaluator& evaluator, const Subspace& subspace,
              const NloptSettings& settings) {
  Trial best{std::vector<double>(subspace.size()),
             evaluator.Evaluate(subspace.start())};
  if (!IsFinite(best.sample, best.sample.constraints.size())) {
    return evaluator.End(-3, "The starting point has no finite value.");
  }
  const bool converged =
      subspace.size() == 0 || Descend(evaluator, subspace, settings, best);
  if (best.sample.score.violation > 0) {
    evaluator.End(-2, "No feasible point was found.");
  } else if (converged) {
    evaluator.End(1,
                  "The step is within step_tolerance, or the change in value "
                  "within function_tolerance.");
  } else {
    evaluator.End(2, "No step finds a better point.");
  }
}

}  // namespace

std::unique_ptr<ScriptedMethod> MakeNloptMethod(Subspace subspace,
                                                const NloptSettings& settings,
                                                ScriptSettings script) {
  const size_t width = subspace.start().size();
  return MakeScriptedMethod(
      width, std::move(script),
      [subspace = std::move(subspace), settings](Evaluator& evaluator) {
        RunNlopt(evaluator, subspace, settings);
      });
}

}  // namespace volery::core
