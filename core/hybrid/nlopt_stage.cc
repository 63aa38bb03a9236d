#include "core/hybrid/nlopt_stage.h"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/hybrid/gradient.h"

namespace volery::core {
namespace {

// NLopt's methods can loop for ever once their arithmetic overflows.
constexpr double kLargest = 1e100;
// Calls in a row for one point, after which a method counts as stuck.
constexpr int kMaxRepeats = 20;
constexpr unsigned kLbfgsMemory = 20;
// SLSQP nears an active constraint from outside, so it is aimed this far (in
// coordinates) inside, where its last points are feasible.
constexpr double kConstraintMargin = 1e-9;

double Tame(double value) { return std::clamp(value, -kLargest, kLargest); }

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
  return method == NloptMethod::kLbfgs ? NLOPT_LD_LBFGS : NLOPT_LN_BOBYQA;
}

struct Trial {
  std::vector<double> coordinates;
  Sample sample;
  std::optional<Gradient> gradient = {};

  double value() const { return sample.score.value; }
};

// What SLSQP keeps at or below 0: (a constraint + shift) / unit.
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
        constraints_(settings.method == NloptMethod::kSlsqp
                         ? best.sample.constraints.size()
                         : 0),
        central_(central),
        best_(best),
        latest_{best.coordinates, best.sample},
        anchor_(latest_),
        worst_value_(best.value()),
        optimizer_(nlopt_create(ToNlopt(settings.method), subspace.size()),
                   &nlopt_destroy) {}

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
    return converged() || result == NLOPT_XTOL_REACHED;
  }

 private:
  bool converged() const { return small_steps_ >= 2; }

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
    nlopt_set_vector_storage(optimizer, kLbfgsMemory);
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
    if (converged() || !evaluator_.BeginIteration()) return;
    latest_.gradient = EstimateGradient(
        evaluator_, subspace_, latest_.coordinates, latest_.sample,
        {settings_.difference_step, central_, constraints_});
    anchor_ = latest_;
  }

  bool StepIsSmall() const {
    double step = 0;
    for (size_t axis = 0; axis < subspace_.size(); ++axis) {
      step = std::max(step, std::abs(Displacement(axis)));
    }
    return step <= settings_.step_tolerance ||
           (latest_.sample.score.violation == 0 &&
            std::abs(latest_.value() - anchor_.value()) <=
                settings_.function_tolerance * std::abs(latest_.value()));
  }

  double Displacement(size_t axis) const {
    return latest_.coordinates[axis] - anchor_.coordinates[axis];
  }

  // A value for an unusable point that makes the method take a shorter step.
  double Wall() const {
    if (!anchor_.gradient) {
      return worst_value_ + (worst_value_ - best_.value());
    }
    if (constraints_ > 0) return kInfinity;
    double change = 0;
    for (size_t axis = 0; axis < subspace_.size(); ++axis) {
      change += anchor_.gradient->objective[axis] * Displacement(axis);
    }
    return anchor_.value() + std::abs(change);
  }

  double Objective(std::span<const double> coordinates,
                   std::span<double> slopes) {
    const bool is_new = Visit(coordinates);
    const bool usable = Usable(latest_.sample);
    if (!slopes.empty()) {
      // SLSQP asks for slopes with the first point of each line search, but
      // will reject one that is no lower.
      const bool doomed = settings_.method == NloptMethod::kSlsqp &&
                          constraints_ == 0 && is_new &&
                          latest_.value() >= anchor_.value();
      if (usable && !doomed && !latest_.gradient) Differentiate();
      // The wall is a parabola with its lowest point a quarter of the way.
      const double factor = latest_.gradient ? 1 : -3;
      for (size_t axis = 0; axis < slopes.size(); ++axis) {
        slopes[axis] =
            Tame(factor * anchor_.gradient->objective[axis] / value_unit_);
      }
    }
    if (stuck_ || converged() || evaluator_.ended()) {
      nlopt_force_stop(optimizer_.get());
    }
    const double value = usable ? latest_.value() : Wall();
    return std::isnan(value) ? kLargest : Tame(value / value_unit_);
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
    return static_cast<Descent*>(self)->Objective(
        {coordinates, size}, {slopes, slopes == nullptr ? 0 : size});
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
  double value_unit_ = 1;
  std::vector<Inequality> inequalities_;
  int small_steps_ = 0;
  int repeats_ = 0;
  bool stuck_ = false;
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> optimizer_;
};

// Descends again for as long as a method breaks down after making progress: a
// fresh estimate of the curvature usually gets it further.
bool Descend(Evaluator& evaluator, const Subspace& subspace,
             const NloptSettings& settings, bool central, Trial& best) {
  while (!evaluator.ended()) {
    const Score before = best.sample.score;
    if (Descent(evaluator, subspace, settings, central, best).Run()) {
      return true;
    }
    Score goal = before;
    goal.value -= settings.function_tolerance * std::abs(before.value);
    if (!settings.polish || settings.method == NloptMethod::kBobyqa ||
        !IsBetter(best.sample.score, goal)) {
      break;
    }
  }
  return false;
}

void RunNlopt(Evaluator& evaluator, const Subspace& subspace,
              const NloptSettings& settings) {
  Trial best{std::vector<double>(subspace.size()),
             evaluator.Evaluate(subspace.start())};
  if (!IsFinite(best.sample, best.sample.constraints.size())) {
    return evaluator.End(-3, "The starting point has no finite value.");
  }
  bool converged = subspace.size() == 0;
  if (!converged) {
    converged = Descend(evaluator, subspace, settings, false, best);
    if (settings.polish && settings.method != NloptMethod::kBobyqa) {
      converged |= Descend(evaluator, subspace, settings, true, best);
    }
  }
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

std::unique_ptr<Hybrid> MakeNloptStage(Subspace subspace,
                                       const NloptSettings& settings,
                                       ScriptSettings script) {
  return MakeScriptedStage(std::move(script), [subspace = std::move(subspace),
                                               settings](Evaluator& evaluator) {
    RunNlopt(evaluator, subspace, settings);
  });
}

}  // namespace volery::core
