#include "core/auto/roles.h"

#include <algorithm>
#include <cmath>

#include "core/methods/members.h"
#include "core/support/portable_math.h"

namespace volery::core::portfolio {
namespace {

constexpr int kLeastPopulation = 4;

double Power(double base, double exponent) { return Exp(exponent * Log(base)); }

// The usual population of CMA-ES.
double BasePopulation(int dimension) {
  return 4 + std::floor(3 * Log(dimension));
}

// In many dimensions CMA-ES takes long to shrink a spread that is too wide.
double CmaDeviation(int dimension) {
  return 0.15 * std::sqrt(std::min(1.0, 40.0 / dimension));
}

// Moves one to three discrete variables to a neighboring value.
Vector Nudge(const Domain& domain, Vector x, Random& random) {
  for (uint64_t moves = 1 + random.Integer(3); moves > 0;) {
    const int i = static_cast<int>(random.Integer(domain.size()));
    const Axis& axis = domain[i];
    if (axis.real()) continue;
    x[i] = axis.categories > 0
               ? axis.At(random.Uniform())
               : axis.Snap(x[i] + std::copysign(axis.StepAt(x[i]),
                                                random.Uniform() - 0.5));
    --moves;
  }
  return x;
}

// Moves every variable by up to about a third of its range.
Vector Scatter(const Domain& domain, Vector x, Random& random) {
  const double spread = 0.3 * Power(10, -random.Uniform());
  for (int i = 0; i < domain.size(); ++i) {
    if (domain[i].categories == 0) {
      x[i] = domain[i].Snap(x[i] + spread * random.Normal());
    } else if (random.Uniform() < 2 * spread) {
      x[i] = domain[i].At(random.Uniform());
    }
  }
  return x;
}

}  // namespace

int MostPopulation(int dimension, int parallelism) {
  return std::clamp((1 << 17) / dimension, 40, 2048) + parallelism;
}

MemberFactory::MemberFactory(Context& context, const Setting& setting)
    : context_(context),
      dimension_(context.domain.size()),
      constrained_(setting.problem.constrained),
      equality_tolerance_(*setting.options.equality_tolerance) {
  const Vector& given = setting.options.initial_swarm_matrix;
  const size_t width = setting.problem.variables.size();
  for (size_t k = 0; k < given.size() / width; ++k) {
    given_.push_back(context.domain.Encode(Row(given, k, width)));
  }
}

MemberPlan MemberFactory::Plan(Role role, int64_t earlier_runs,
                               int64_t evaluations_left) {
  double population = BasePopulation(dimension_);
  if (role == Role::kSwarm) {
    population = std::clamp<double>(context_.budget / 500.0, 6, 30);
  }
  if (role == Role::kCma) {
    population = CmaPopulation(earlier_runs, evaluations_left);
  }
  if (role == Role::kEvolution) {
    population = std::clamp<double>(
        std::min<double>(10 * dimension_, context_.budget / 200.0), 10, 200);
  }
  int whole = static_cast<int>(
      std::min<double>(population, MostPopulation(dimension_, 0)));
  if (role == Role::kSwarm || role == Role::kCma) {
    whole = context_.RoundUp(whole);
  }
  return {role, whole, evaluations_left, context_.budget};
}

// Large populations see past ripples, so a budget that affords one starts with
// it. Discrete variables gain more from many short runs.
double MemberFactory::CmaPopulation(int64_t earlier_runs,
                                    int64_t evaluations_left) const {
  const double base = BasePopulation(dimension_);
  const double wealth = context_.domain.has_discrete()
                            ? 1
                            : context_.budget / (100.0 * dimension_);
  const double doubled =
      base * std::clamp(Power(wealth, 0.7), 1.0, 16.0) * Power(2, earlier_runs);
  const double affordable = evaluations_left / (15.0 * dimension_);
  return std::max(base, std::min(doubled, affordable));
}

bool MemberFactory::IsSound(const MemberPlan& plan) const {
  return plan.role >= Role::kCma && plan.role <= Role::kDescent &&
         plan.population >= kLeastPopulation &&
         plan.population <= MostPopulation(dimension_, context_.parallelism) &&
         plan.evaluations > 0 && plan.budget > 0 && plan.spread > 0;
}

std::unique_ptr<Member> MemberFactory::Make(const MemberPlan& plan,
                                            bool first_run) {
  const Candidate& best = context_.best;
  switch (plan.role) {
    case Role::kCma:
      return MakeCma(
          context_,
          first_run ? best.x : context_.domain.Draw(context_.random, 0.2),
          plan.population, std::min(CmaDeviation(dimension_), plan.spread));
    case Role::kLocalRestart:
      return RestartLocally();
    case Role::kEvolution:
      return MakeDifferentialEvolution(
          context_, plan.population,
          std::min(plan.evaluations, plan.budget / 4 + 1));
    case Role::kSwarm:
      return MakeOpeningSwarm(context_, plan.population, given_);
    case Role::kSmoothness:
      return MakeSmoothnessTest(context_, best);
    case Role::kSeparability:
      return MakeSeparabilityTest(context_, best);
    case Role::kAxes:
      return MakeAxisSearch(
          context_, best, dimension_,
          std::clamp<int64_t>(plan.budget / dimension_ / 10, 60, 120));
    case Role::kSweep:
      return Sweep(best);
    case Role::kDescent:
      break;
  }
  // In a large budget a slow descent may go on for about a third of it.
  const int64_t cost = int64_t{dimension_} * (dimension_ + 3);
  return Descend(best, std::clamp<int64_t>(plan.budget / 3 / cost, 13, 30));
}

std::unique_ptr<Member> MemberFactory::Descend(const Candidate& start,
                                               int iterations_per_axis) {
  const int reals = static_cast<int>(context_.domain.reals().size());
  if (reals == 0) return Sweep(start);
  const int iterations = iterations_per_axis * std::max(reals, 8);
  return constrained_ ? MakeConstrainedDescent(context_, start.x, iterations,
                                               equality_tolerance_)
                      : MakeQuasiNewton(context_, start, iterations);
}

std::unique_ptr<Member> MemberFactory::Sweep(const Candidate& start) {
  return MakeAxisSearch(context_, start,
                        std::min(context_.parallelism, dimension_), 12);
}

// Random values for all discrete variables are seldom good, so with any of
// those a restart stays near the best point.
std::unique_ptr<Member> MemberFactory::RestartLocally() {
  const Domain& domain = context_.domain;
  Random& random = context_.random;
  const Vector start = !domain.has_discrete() ? domain.Draw(random)
                       : random.Uniform() < 0.5
                           ? Nudge(domain, context_.best.x, random)
                           : Scatter(domain, context_.best.x, random);
  return Descend({start}, 5);
}

}  // namespace volery::core::portfolio
