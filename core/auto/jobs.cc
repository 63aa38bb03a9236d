#include "core/auto/jobs.h"

#include <algorithm>
#include <cmath>

#include "core/auto/stages.h"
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
               : axis.Snap(x[i] +
                           std::copysign(axis.step, random.Uniform() - 0.5));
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

Workshop::Workshop(Context& context, const Problem& problem,
                   const Options& resolved)
    : context_(context),
      dimension_(context.domain.size()),
      budget_(std::clamp<int64_t>(resolved.max_function_evaluations.value_or(1),
                                  1, int64_t{1} << 50)),
      constrained_(problem.constrained),
      equality_tolerance_(resolved.equality_tolerance.value_or(0)) {
  const size_t width = problem.variables.size();
  for (size_t k = 0; k < resolved.initial_swarm_matrix.size() / width; ++k) {
    given_.push_back(
        context.domain.Encode(Row(resolved.initial_swarm_matrix, k, width)));
  }
}

Order Workshop::Size(Job job, int64_t earlier_runs, int64_t evaluations_left) {
  double population = BasePopulation(dimension_);
  if (job == Job::kSwarm) {
    population = std::clamp<double>(budget_ / 500.0, 6, 30);
  }
  if (job == Job::kCma) {
    population = CmaPopulation(earlier_runs, evaluations_left);
  }
  if (job == Job::kEvolution) {
    population = std::clamp<double>(
        std::min<double>(10 * dimension_, budget_ / 200.0), 10, 200);
  }
  int whole = static_cast<int>(
      std::min<double>(population, MostPopulation(dimension_, 0)));
  if (job == Job::kSwarm || job == Job::kCma) {
    whole = context_.RoundUp(whole);
  }
  return {job, whole, evaluations_left};
}

// Large populations see past ripples, so a budget that affords one starts with
// it. Discrete variables gain more from many short runs.
double Workshop::CmaPopulation(int64_t earlier_runs,
                               int64_t evaluations_left) const {
  const double base = BasePopulation(dimension_);
  const double wealth =
      context_.domain.has_discrete() ? 1 : budget_ / (100.0 * dimension_);
  const double doubled =
      base * std::clamp(Power(wealth, 0.7), 1.0, 16.0) * Power(2, earlier_runs);
  const double affordable = evaluations_left / (15.0 * dimension_);
  return std::max(base, std::min(doubled, affordable));
}

bool Workshop::IsSound(const Order& order) const {
  return order.job >= Job::kCma && order.job <= Job::kDescent &&
         order.population >= kLeastPopulation &&
         order.population <= MostPopulation(dimension_, context_.parallelism) &&
         order.evaluations > 0;
}

std::unique_ptr<Search> Workshop::Make(const Order& order, bool first_run) {
  const Candidate& best = context_.best;
  switch (order.job) {
    case Job::kCma:
      return MakeCma(
          context_,
          first_run ? best.x : context_.domain.Draw(context_.random, 0.2),
          order.population, CmaDeviation(dimension_));
    case Job::kLocalRestart:
      return RestartLocally();
    case Job::kEvolution:
      return MakeDifferentialEvolution(
          context_, order.population,
          std::min(order.evaluations, budget_ / 4 + 1));
    case Job::kSwarm:
      return MakeOpeningSwarm(context_, order.population, given_);
    case Job::kSeparability:
      return MakeSeparabilityTest(context_, best);
    case Job::kAxes:
      return MakeAxisSearch(
          context_, best, dimension_,
          std::clamp<int64_t>(budget_ / dimension_ / 10, 60, 120));
    case Job::kSweep:
      return Sweep(best);
    case Job::kDescent:
      break;
  }
  // In a large budget a slow descent may go on for about a third of it.
  const int64_t cost = int64_t{dimension_} * (dimension_ + 3);
  return Descend(best, std::clamp<int64_t>(budget_ / 3 / cost, 13, 30));
}

std::string_view Workshop::Name(Job job) const {
  switch (job) {
    case Job::kCma:
      return "cma_es";
    case Job::kEvolution:
      return "differential_evolution";
    case Job::kSwarm:
      return "swarm";
    case Job::kSeparability:
    case Job::kAxes:
    case Job::kSweep:
      return "axes";
    case Job::kLocalRestart:
    case Job::kDescent:
      break;
  }
  if (context_.domain.reals().empty()) return "axes";
  if (!constrained_) return "quasi_newton";
  return AffordsSqp(context_.domain) ? "sqp" : "augmented_lagrangian";
}

std::unique_ptr<Search> Workshop::Descend(const Candidate& start,
                                          int iterations_per_axis) {
  const int reals = static_cast<int>(context_.domain.reals().size());
  if (reals == 0) return Sweep(start);
  const int iterations = iterations_per_axis * std::max(reals, 8);
  return constrained_ ? MakeConstrainedDescent(context_, start.x, iterations,
                                               equality_tolerance_)
                      : MakeQuasiNewton(context_, start, iterations);
}

std::unique_ptr<Search> Workshop::Sweep(const Candidate& start) {
  return MakeAxisSearch(context_, start,
                        std::min(context_.parallelism, dimension_), 12);
}

// Random values for all discrete variables are seldom good, so with any of
// those a restart stays near the best point.
std::unique_ptr<Search> Workshop::RestartLocally() {
  const Domain& domain = context_.domain;
  Random& random = context_.random;
  const Vector start = !domain.has_discrete() ? domain.Draw(random)
                       : random.Uniform() < 0.5
                           ? Nudge(domain, context_.best.x, random)
                           : Scatter(domain, context_.best.x, random);
  return Descend({start}, 5);
}

}  // namespace volery::core::portfolio
