#include "core/hybrid/hybrid.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "core/methods/scripted/nlopt_method.h"
#include "core/methods/scripted/scripted_method.h"
#include "tests/core/hybrid/harness.h"

namespace volery::core {
namespace {

using enum HybridFcn;
using Kind = Variable::Kind;
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

std::unique_ptr<ScriptedMethod> Make(HybridFcn method, const Problem& problem,
                                     const std::vector<double>& start,
                                     const HybridOptions& options = {}) {
  return MakeHybrid(
      problem,
      {.hybrid_fcn = method,
       .hybrid_options = ResolveHybridOptions(method, problem, options).value(),
       .equality_tolerance = kEqualityTolerance},
      start);
}

std::unique_ptr<ScriptedMethod> Finish(HybridFcn method, Harness& run,
                                       const std::vector<double>& start,
                                       const HybridOptions& options = {}) {
  auto hybrid = Make(method, run.problem, start, options);
  run.Finish(*hybrid);
  EXPECT_FALSE(hybrid->message().empty());
  return hybrid;
}

std::string Save(ScriptedMethod& local) {
  Archive archive;
  local.Transfer(archive);
  return archive.TakeBytes();
}

bool Load(ScriptedMethod& local, const std::string& bytes) {
  Archive archive(bytes);
  local.Transfer(archive);
  return archive.ok() && archive.at_end();
}

double Bowl(Point x) { return Square(x[0] - 1) + 10 * Square(x[1] + 2); }

TEST(Fminsearch, MatchesThePublishedRunOnRosenbrock) {
  Harness run{Box(2), Rosenbrock};
  const auto hybrid = Finish(kFminsearch, run, {-1.2, 1});
  EXPECT_EQ(hybrid->exitflag(), 1);
  EXPECT_EQ(hybrid->iterations(), 85);
  EXPECT_EQ(run.evaluations, 159);
  EXPECT_NEAR(run.best.value, 8.17766e-10, 1e-15);
}

TEST(Patternsearch, PollsAsOneBatchAndDoublesOrHalvesTheMesh) {
  Harness run{Box(2), Bowl};
  const auto hybrid = Make(kPatternsearch, run.problem, {1, -1});
  for (const std::vector<double>& expected : {std::vector<double>{1, -1},
                                              {2, -1, 1, 0, 0, -1, 1, -2},
                                              {3, -2, 1, 0, -1, -2, 1, -4},
                                              {2, -2, 1, -1, 0, -2, 1, -3}}) {
    EXPECT_TRUE(std::ranges::equal(hybrid->rows(), expected));
    run.Step(*hybrid);
  }
}

class EveryHybrid : public testing::TestWithParam<HybridFcn> {};
INSTANTIATE_TEST_SUITE_P(, EveryHybrid,
                         testing::Values(kFminsearch, kPatternsearch, kFminunc,
                                         kFmincon));

TEST_P(EveryHybrid, ConvergesWhateverTheScaleOfTheObjective) {
  for (double scale : {1e-30, 1.0, 1e30}) {
    Harness run{Box(2), [=](Point x) { return scale * Bowl(x); }};
    EXPECT_GT(Finish(GetParam(), run, {4.3, 3.1})->exitflag(), 0) << scale;
    EXPECT_LT(Bowl(run.best_point), 1e-7) << scale;
  }
}

TEST_P(EveryHybrid, MovesOnlyFreeRealVariables) {
  Harness run{{{{}, {0, 9, Kind::kInteger}, {0.5, 0.5}, {}}}, [](Point x) {
                EXPECT_EQ(x[1], 7);
                return Square(x[0] - x[1]) + Square(x[3] - x[2]);
              }};
  Finish(GetParam(), run, {0, 7, 0.5, 3.3});
  EXPECT_LT(run.best.value, 1e-7);
}

TEST_P(EveryHybrid, BacksAwayFromFailedAndInfiniteValues) {
  for (double bad : {kNan, kInfinity}) {
    // The start lies on the edge of the region, and the optimum close to it.
    Harness run{Box(2), [=](Point x) {
                  return x[0] > 3 || x[1] < -2.01 ? bad : Bowl(x);
                }};
    Finish(GetParam(), run, {3, -1.7});
    EXPECT_LT(run.best.value, 1e-7) << bad;
  }
}

TEST_P(EveryHybrid, GivesUpWhenEveryPointFails) {
  Harness run{Box(2), [](Point) { return kNan; }};
  EXPECT_EQ(Finish(GetParam(), run, {1, 1})->exitflag(), -3);
  EXPECT_LT(run.evaluations, 100);
}

TEST_P(EveryHybrid, EndsOnAPlateau) {
  Harness run{Box(2), [](Point) { return 5; }};
  EXPECT_GT(Finish(GetParam(), run, {1, 1})->exitflag(), 0);
}

TEST_P(EveryHybrid, EndsWithFinitePointsOnAnEndlessSlope) {
  Harness run{Box(2), [](Point x) { return -x[0]; }};
  Finish(GetParam(), run, {1e300, 1},
         {.max_iterations = 5000, .max_function_evaluations = 5000});
  EXPECT_LE(run.best.value, -1e300);
}

TEST_P(EveryHybrid, KeepsItsBudgetsExactly) {
  for (int64_t budget = 1; budget < 30; ++budget) {
    Harness run{Box(3), Rosenbrock};
    const auto hybrid = Finish(GetParam(), run, {-1, 2, 3},
                               {.max_function_evaluations = budget});
    EXPECT_EQ(run.evaluations, budget);
    EXPECT_EQ(hybrid->exitflag(), 0);
  }
  Harness run{Box(3), Rosenbrock};
  const auto hybrid =
      Finish(GetParam(), run, {-1, 2, 3}, {.max_iterations = 4});
  EXPECT_EQ(hybrid->iterations(), 4);
  EXPECT_EQ(hybrid->exitflag(), 0);
}

TEST_P(EveryHybrid, ResumesExactlyAfterEveryRoundOnAnyThread) {
  Harness run{Box(2),
              [](Point x) { return x[0] > 1.1 ? kNan : Rosenbrock(x); }};
  if (GetParam() == kFmincon || GetParam() == kPatternsearch) {
    run.problem.constrained = true;
    run.constraints = {[](Point x) { return x[0] + x[1] - 1; }};
  }
  const auto make = [&] { return Make(GetParam(), run.problem, {-1.2, 1}); };
  const auto original = make();
  auto copy = make();
  while (!original->rows().empty()) {
    run.Step(*original);
    std::thread([&] { run.Step(*copy); }).join();
    const std::string state = Save(*copy);
    copy = make();
    ASSERT_TRUE(Load(*copy, state));
    ASSERT_TRUE(std::ranges::equal(copy->rows(), original->rows()));
  }
  EXPECT_EQ(copy->iterations(), original->iterations());
  EXPECT_EQ(copy->message(), original->message());
}

TEST_P(EveryHybrid, RefusesTheStateOfAnotherRunAndSurvivesDamage) {
  Harness run{Box(2), Rosenbrock};
  const auto hybrid = Make(GetParam(), run.problem, {-1.2, 1});
  for (int i = 0; i < 8; ++i) run.Step(*hybrid);
  const std::string state = Save(*hybrid);
  EXPECT_FALSE(Load(*Make(GetParam(), run.problem, {-1.2, 1.5}), state));
  for (size_t i = 0; i < state.size(); ++i) {
    const auto copy = Make(GetParam(), run.problem, {-1.2, 1});
    EXPECT_FALSE(Load(*copy, state.substr(0, i)));
    std::string damaged = state;
    damaged[i] ^= '\x7f';
    if (Load(*copy, damaged) && !copy->rows().empty()) run.Step(*copy);
  }
}

TEST_P(EveryHybrid, SurvivesArbitraryValues) {
  const std::vector<double> values = {
      0, 1, -1, 1e-320, 1e308, -1e308, kNan, kInfinity, -kInfinity, 3.5};
  for (int seed = 0; seed < 200; ++seed) {
    std::mt19937 random(seed);
    const Function draw = [&](Point) {
      return random() % 4 == 0 ? values[random() % values.size()]
                               : std::sin(random());
    };
    Harness run{Box(3), draw};
    if (GetParam() == kFmincon && seed % 2 == 0) {
      run.problem = {Box(3, seed % 4 == 0 ? 1 : 1e308).variables, true};
      run.constraints = {
          [&](Point x) { return std::fmin(draw(x), kInfinity); }};
    }
    Finish(GetParam(), run, {1, 0, -1}, {.max_function_evaluations = 100});
    EXPECT_LE(run.evaluations, 100);
  }
}

TEST(GradientHybrids, SolveRosenbrockWithEachGradientInOneRound) {
  for (HybridFcn method : {kFminunc, kFmincon}) {
    Harness run{Box(6), Rosenbrock};
    EXPECT_GT(Finish(method, run, {0, 0, 0, 0, 0, 0})->exitflag(), 0);
    EXPECT_LT(run.best.value, 1e-12);
    EXPECT_LT(run.evaluations, 1000);
    for (size_t size : run.round_sizes) {
      EXPECT_TRUE(size == 1 || size == 6 || size == 12) << size;
    }
  }
}

class BoundedHybrid : public EveryHybrid {};
INSTANTIATE_TEST_SUITE_P(, BoundedHybrid,
                         testing::Values(kPatternsearch, kFmincon));

TEST_P(BoundedHybrid, CrossesTheBoxFromCornerToCorner) {
  Harness run{Box(2, 0.7), Bowl};
  Finish(GetParam(), run, {-0.7, 0.7});
  EXPECT_NEAR(run.best_point[0], 0.7, 1e-12);
  EXPECT_NEAR(run.best_point[1], -0.7, 1e-12);
}

TEST_P(BoundedHybrid, FollowsLogarithmsAndNarrowRanges) {
  Harness run{{{{1e-12, 1, Kind::kReal, true}, {0, 1e-9}, {1e6, 1e6 + 1e-2}}},
              [](Point x) {
                return Square(std::log10(x[0]) + 9) + Square(x[1] * 1e9 - 0.3) +
                       Square((x[2] - 1e6) * 100 - 0.6);
              }};
  Finish(GetParam(), run, {0.1, 1e-9, 1e6});
  EXPECT_LT(run.best.value, 1e-9);
}

TEST_P(BoundedHybrid, SaysWhenNothingIsFeasible) {
  Harness run{{Box(2, 5).variables, true}, Bowl, {[](Point x) {
                return 1 + Square(x[0]);
              }}};
  EXPECT_EQ(Finish(GetParam(), run, {3, 3})->exitflag(), -2);
  EXPECT_LT(run.best.violation, 2);
}

TEST_P(BoundedHybrid, SplitsTheRoundsOfALargeProblem) {
  Harness run{Box(1600, 5), [](Point x) { return Square(x[7] - 1); }};
  const auto hybrid =
      Make(GetParam(), run.problem, std::vector<double>(1600, 0.0));
  run.Step(*hybrid);
  EXPECT_LE(hybrid->rows().size(), kMaxRoundCells);
  EXPECT_GT(hybrid->rows().size(), kMaxRoundCells / 2);
  EXPECT_LT(EstimateHybridMemory(GetParam(), Box(10000, 5)), 400'000'000);
}

// Problem g06 of the CEC 2006 suite, whose optimum has both constraints active.
TEST(Fmincon, ReachesAFeasibleOptimumOnTheBoundary) {
  Harness run{
      {{{13, 100}, {0, 100}}, true},
      [](Point x) { return std::pow(x[0] - 10, 3) + std::pow(x[1] - 20, 3); },
      {[](Point x) { return 100 - Square(x[0] - 5) - Square(x[1] - 5); },
       [](Point x) { return Square(x[0] - 6) + Square(x[1] - 5) - 82.81; }}};
  EXPECT_GT(Finish(kFmincon, run, {20.1, 5.84})->exitflag(), 0);
  EXPECT_EQ(run.best.violation, 0);
  EXPECT_NEAR(run.best.value, -6961.81388, 1e-3);
}

// Problem 71 of Hock and Schittkowski, with its equality given once and twice.
TEST(Fmincon, MeetsEqualitiesEvenIfRedundant) {
  const Function sphere = [](Point x) {
    return Square(x[0]) + Square(x[1]) + Square(x[2]) + Square(x[3]) - 40;
  };
  for (size_t copies : {1, 2}) {
    Harness run{
        {std::vector<Variable>(4, {1, 5}), true},
        [](Point x) { return x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]; },
        {[](Point x) { return 25 - x[0] * x[1] * x[2] * x[3]; }},
        std::vector<Function>(copies, sphere)};
    EXPECT_GT(Finish(kFmincon, run, {1, 5, 5, 1})->exitflag(), 0);
    EXPECT_EQ(run.best.violation, 0);
    EXPECT_NEAR(run.best.value, 17.0140173, 1e-5);
  }
}

TEST(Fmincon, RefinesManyBoundedVariables) {
  Harness run{Box(150, 1), [](Point x) {
                double sum = 0;
                for (size_t i = 0; i < x.size(); ++i) {
                  sum += Square(x[i] - (i < 10 ? 2 : 0.5));
                }
                return sum;
              }};
  Finish(kFmincon, run, std::vector<double>(150, -0.3));
  EXPECT_NEAR(run.best.value, 10, 1e-9);
}

TEST(NloptMethods, BobyqaMovesTheChosenVariablesPastFailures) {
  Harness run{Box(3, 5), [](Point x) {
                EXPECT_EQ(x[2], 4);
                return x[0] > 3.2 ? kNan : Bowl(x);
              }};
  const auto local = MakeNloptMethod(
      Subspace(run.problem, std::vector<double>{3, 3, 4},
               std::vector<size_t>{0, 1}, std::vector<double>{10, 10}),
      {.method = NloptMethod::kBobyqa, .initial_step = 0.1},
      {.name = "bobyqa", .max_evaluations = 200});
  run.Finish(*local);
  EXPECT_GT(local->exitflag(), 0);
  EXPECT_LT(run.best.value, 1e-12);
}

TEST(ScriptedMethod, ReleasesWhatAPausedScriptHolds) {
  std::weak_ptr<int> watched;
  auto local = MakeScriptedMethod(1, {}, [&](Evaluator& evaluator) {
    const auto held = std::make_shared<int>();
    watched = held;
    while (evaluator.BeginIteration()) evaluator.Evaluate(std::vector{1.0});
  });
  EXPECT_FALSE(watched.expired());
  local.reset();
  EXPECT_TRUE(watched.expired());
}

TEST(ResolveHybridOptions, NamesTheCauseOfARefusal) {
  struct Case {
    HybridFcn method;
    Problem problem;
    HybridOptions options;
    std::string cause;
  };
  const std::vector<Case> cases = {
      {kFminsearch, Box(2, 1), {}, "no bounds, but x1 is in [-1, 1]"},
      {kFminunc, {{{}, {.lower = 0, .name = "a"}}}, {}, "but a is in [0, inf]"},
      {kFminunc, {{{}}, true}, {}, "takes no constraints"},
      {kFmincon, {{{0, 3, Kind::kInteger}, {1, 1}}}, {}, "real variables"},
      {kFminsearch, Box(1001), {}, "at most 1000 real variables, not 1001"},
      {kFmincon, {Box(501).variables, true}, {}, "at most 500"},
      {kFmincon, Box(1), {.mesh_tolerance = 1}, "does not apply to fmincon"},
      {kFmincon, Box(1), {.max_iterations = 0}, "max_iterations is 0, but"},
      {kFminsearch, Box(1), {.step_tolerance = kNan}, "step_tolerance is nan"},
      {kPatternsearch, Box(1), {.mesh_tolerance = -1}, "must be at least 0"},
  };
  for (const Case& c : cases) {
    const absl::Status status =
        ResolveHybridOptions(c.method, c.problem, c.options).status();
    EXPECT_TRUE(absl::IsInvalidArgument(status));
    EXPECT_NE(status.ToString().find(c.cause), std::string::npos) << status;
  }
}

}  // namespace
}  // namespace volery::core
