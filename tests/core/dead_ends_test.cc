// Where MATLAB's swarm stops too soon, and the default goes on.

#include <algorithm>
#include <cmath>

#include "gtest/gtest.h"
#include "tests/core/harness.h"

namespace volery::core::test {
namespace {

double AroundOnes(Point x) {
  double sum = 0;
  for (const double value : x) sum += (value - 1) * (value - 1);
  return sum;
}

double OnlyNearThrees(Point x) {
  return std::ranges::all_of(x, [](double v) { return std::abs(v - 3) < 1; })
             ? Sphere(x)
             : kNan;
}

TEST(DeadEnds, ASwarmLeavesABoundThatIsNotOptimal) {
  for (const Update update : {Update::kSynchronous, Update::kAsynchronous}) {
    for (const Problem& problem :
         {Box(2, 0, kInfinity), Box(4, -kInfinity, 3), Box(3, 0, 1e5)}) {
      int found = 0;
      for (uint64_t seed = 0; seed < 20; ++seed) {
        Session session(problem, {.seed = seed, .update = update},
                        {AroundOnes});
        found += session.FinishInPieces(seed).fval < 1e-4 ? 1 : 0;
      }
      EXPECT_GE(found, 18) << problem.variables.size();
    }
  }
}

TEST(DeadEnds, AnOptimumOnABoundIsStillHitExactly) {
  for (uint64_t seed = 0; seed < 10; ++seed) {
    const Result result = Solve(Box(3, 2, 9), {.seed = seed}, {AroundOnes});
    const Result matlab = Solve(
        Box(3, 2, 9), {.seed = seed, .escape_dead_ends = false}, {AroundOnes});
    EXPECT_EQ(result.x, Numbers(3, 2));
    EXPECT_EQ(result.exitflag, 1);
    EXPECT_EQ(result.iterations, matlab.iterations + 1);
  }
}

TEST(DeadEnds, ASwarmWithNoValueGoesOnLookingForOne) {
  int empty = 0;
  for (uint64_t seed = 0; seed < 40; ++seed) {
    const Result result =
        Solve(Box(3, -5, 5), {.seed = seed, .max_function_evaluations = 3000},
              {OnlyNearThrees});
    empty += result.x.empty() ? 1 : 0;
  }
  EXPECT_LE(empty, 2);
}

TEST(DeadEnds, WithNoBudgetTheSearchForAValueEnds) {
  const Result result = Solve(Box(3, -5, 5), {}, {[](Point) { return kNan; }});
  EXPECT_EQ(result.iterations, 100);
  EXPECT_PRED2(Contains, result.message, "no usable value");
}

TEST(DeadEnds, ThePointsAreMatlabsUpToWhereThatStopsAndResumeAfter) {
  for (const auto& [problem, objective] :
       {std::pair(Box(2, 0, kInfinity), &AroundOnes),
        std::pair(Box(4, -5, 5), &OnlyNearThrees)}) {
    Session matlab(problem, {.escape_dead_ends = false}, {objective});
    Session calm(problem, {}, {objective});
    Session reloaded(problem, {}, {objective});
    matlab.Finish();
    calm.Finish();
    for (; !reloaded.solver->done(); reloaded.Reload()) reloaded.TellAll();
    ASSERT_GT(calm.points.size(), matlab.points.size());
    EXPECT_TRUE(std::equal(matlab.points.begin(), matlab.points.end(),
                           calm.points.begin()));
    EXPECT_EQ(reloaded.Digest(), calm.Digest());
  }
}

TEST(DeadEnds, ABudgetOfFewIterationsIsAdvisedToUseAuto) {
  const auto notices = [](int64_t budget) {
    return Session(Box(2, 0, 1), {.max_function_evaluations = budget}, {Sphere})
        .solver->notices();
  };
  ASSERT_EQ(notices(199).size(), 1);
  EXPECT_PRED2(Contains, notices(199)[0], "auto suits it better");
  EXPECT_TRUE(notices(200).empty());
}

}  // namespace
}  // namespace volery::core::test
