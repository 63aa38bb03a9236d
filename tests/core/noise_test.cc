// The result of a noisy run is the best mean, not the luckiest draw.

#include <cmath>

#include "gtest/gtest.h"
#include "tests/core/harness.h"

namespace volery::core::test {
namespace {

TEST(Noise, TheSteadyBestChoiceBeatsTheLuckyOne) {
  const double means[] = {1, 2, 3};
  const double deviations[] = {0.05, 1.5, 0.05};
  for (const Algorithm algorithm :
       {Algorithm::kAdaptive, Algorithm::kConstriction, Algorithm::kAuto}) {
    for (uint64_t seed = 0; seed < (algorithm == Algorithm::kAuto ? 2 : 20);
         ++seed) {
      Random noise(seed);
      const Result result =
          Solve({{{0, 2, Kind::kCategorical}}},
                {.algorithm = algorithm,
                 .seed = seed,
                 .update = Update{1 + static_cast<int>(seed % 2)},
                 .max_function_evaluations = 300,
                 .noisy = true},
                {[&](Point x) {
                  const int choice = static_cast<int>(x[0]);
                  return means[choice] + deviations[choice] * noise.Normal();
                }});
      EXPECT_EQ(result.x, Numbers{0});
      EXPECT_NEAR(result.fval, 1, 0.06);
      EXPECT_LT(result.standard_error.value_or(1), 0.04);
      EXPECT_LE(result.funccount, 300);
    }
  }
}

// Over many runs, the error of an honest estimate has mean 0 and deviation 1 in
// units of its standard error. That of the best draw would be near -3.
TEST(Noise, TheEstimateAndItsErrorAreHonest) {
  constexpr int kRuns = 60;
  double sum = 0;
  double squares = 0;
  for (uint64_t seed = 0; seed < kRuns; ++seed) {
    Random noise(seed);
    const Result result =
        Solve(Box(2, -3, 4),
              {.seed = seed,
               .maximize = true,
               .max_function_evaluations = 600,
               .noisy = true},
              {[&](Point x) { return 0.3 * noise.Normal() - Sphere(x); }});
    const double z =
        (result.fval + Sphere(result.x)) / result.standard_error.value();
    sum += z;
    squares += z * z;
  }
  EXPECT_NEAR(sum / kRuns, 0, 0.45);
  EXPECT_NEAR(std::sqrt(squares / kRuns), 1, 0.3);
}

TEST(Noise, ARaceSpendsTheBudgetExactlyAndResumes) {
  const Options options = {
      .max_function_evaluations = 207, .function_tolerance = 0, .noisy = true};
  Session calm(Box(2, -3, 4), options, {Rosenbrock});
  Session disturbed(Box(2, -3, 4), options, {Rosenbrock});
  for (Random random(1); !disturbed.solver->done(); disturbed.Reload()) {
    disturbed.TellSome(random);
  }
  const Result result = calm.Finish();
  EXPECT_EQ(result.funccount, 207);
  EXPECT_EQ(result.fval, Rosenbrock(result.x));
  EXPECT_EQ(calm.reports[calm.reports.size() - 2].stage, "race");
  EXPECT_EQ(disturbed.Digest(), calm.Digest());
}

}  // namespace
}  // namespace volery::core::test
