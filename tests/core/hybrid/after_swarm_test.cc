// The hybrids as the solver runs them.

#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

#include "tests/core/hybrid/harness.h"
#include "volery/core/solver.h"

namespace volery::core {
namespace {

class AfterSwarm : public testing::TestWithParam<HybridFcn> {};
INSTANTIATE_TEST_SUITE_P(, AfterSwarm,
                         testing::Values(HybridFcn::kFminsearch,
                                         HybridFcn::kPatternsearch,
                                         HybridFcn::kFminunc,
                                         HybridFcn::kFmincon));

TEST_P(AfterSwarm, ImprovesOnAStalledSwarmOnRosenbrock) {
  std::vector<double> ratios;
  for (uint64_t seed = 0; seed < 21; ++seed) {
    Options options{.seed = seed,
                    .initial_swarm_span = {4},
                    .max_stall_iterations = 5,
                    .function_tolerance = 0.1};
    const Result swarm = Minimize(Rosenbrock, Box(6), options).value();
    options.hybrid_fcn = GetParam();
    const Result both = Minimize(Rosenbrock, Box(6), options).value();
    const HybridResult hybrid = both.hybrid.value_or(HybridResult{});
    EXPECT_EQ(both.exitflag, 1);
    EXPECT_EQ(both.iterations, swarm.iterations);
    EXPECT_EQ(both.funccount, swarm.funccount + hybrid.funccount);
    EXPECT_EQ(both.fval, Rosenbrock(both.x));
    EXPECT_LT(both.fval, swarm.fval);
    ratios.push_back(both.fval / swarm.fval);
  }
  std::ranges::sort(ratios);
  EXPECT_LT(ratios[ratios.size() / 2], 0.1);
}

TEST_P(AfterSwarm, StaysWithinTheBudgetOfTheRun) {
  Options options{.max_stall_iterations = 3, .function_tolerance = 0.5};
  const Result swarm = Minimize(Rosenbrock, Box(6), options).value();
  options.hybrid_fcn = GetParam();
  options.max_function_evaluations = swarm.funccount + 10;
  const Result both = Minimize(Rosenbrock, Box(6), options).value();
  EXPECT_EQ(both.funccount, swarm.funccount + 10);
  EXPECT_EQ(both.hybrid.value_or(HybridResult{}).funccount, 10);
}

}  // namespace
}  // namespace volery::core
