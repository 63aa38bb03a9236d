#include "core/auto/auto.h"

#include <algorithm>

#include "core/auto/policy.h"
#include "core/auto/portfolio.h"
#include "core/auto/roles.h"
#include "core/methods/cma/gaussian.h"
#include "core/methods/model/model_search.h"
#include "core/methods/quasi_newton/inverse_hessian.h"

namespace volery::core {
namespace {

int64_t DefaultBudget(const Problem& problem) {
  const int64_t free =
      std::ranges::count_if(problem.variables, [](const Variable& variable) {
        return variable.lower != variable.upper;
      });
  return std::clamp<int64_t>(1000 * free, 2000, 200'000);
}

double Memory(const Problem& problem, const Options& resolved) {
  using portfolio::Gaussian;
  using portfolio::InverseHessian;
  const int width = static_cast<int>(problem.variables.size());
  const int parallelism = resolved.parallelism.value_or(1);
  const double correlated = std::min(width, Gaussian::kMostCorrelated);
  // A descent's memory, or an axis search's samples, beside some populations.
  double numbers = (4.0 * InverseHessian::kMemory + 8.0 * parallelism +
                    4.0 * portfolio::MostPopulation(width, parallelism)) *
                       width +
                   20 * correlated * correlated +
                   5.0 * resolved.initial_swarm_matrix.size();
  for (const Variable& variable : problem.variables) {
    if (variable.kind == Variable::Kind::kCategorical) {
      numbers += 4 * (variable.upper + 1);
    }
  }
  return 8 * numbers + (portfolio::MayUseModel(resolved)
                            ? ModelSearch::EstimateMemory(width)
                            : 0);
}

double StepCost(const Problem& problem, const Options& resolved) {
  const double width = problem.variables.size();
  if (portfolio::MayUseModel(resolved))
    return ModelSearch::EstimateStepCost(width);
  // SLSQP and the decomposition in CMA-ES take cubic time.
  return width * (width * width + *resolved.parallelism);
}

}  // namespace

void ResolveAuto(const Problem& problem, Resolver& resolver, Options& options) {
  resolver.Fill(options.initial_swarm_span, {2000});
  resolver.Fill(options.parallelism, 1);
  resolver.Fill(options.max_function_evaluations, DefaultBudget(problem));
}

AlgorithmDefinition DefineAuto() {
  return {.algorithm = Algorithm::kAuto,
          .name = "auto",
          .revision = 2,
          .resolve = ResolveAuto,
          .memory = Memory,
          .step_cost = StepCost,
          .make = portfolio::MakePortfolio};
}

}  // namespace volery::core
