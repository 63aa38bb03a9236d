#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "core/resumable_solver.h"
#include "core/support/random.h"
#include "tests/core/auto/harness.h"
#include "tests/core/auto/tasks.h"

namespace volery::core {
namespace {

TEST(AutoTest, SolvesEachKindOfLandscapeInFewEvaluations) {
  const Problem box = Box(6, -5, 5);
  const auto ellipsoid = [](size_t i, double z) {
    return std::pow(16, i) * z * z;
  };
  const auto kinks = [](size_t i, double z) { return (i + 1) * std::abs(z); };
  const auto steps = [](size_t i, double z) {
    return (i + 1) * Square(std::round(4 * z));
  };
  const auto ripples = [](size_t, double z) { return Ripple(z); };
  EXPECT_EQ(Successes({box, Sphere}, 100, 1e-10), 5);
  EXPECT_EQ(Successes({box, Rotated(ellipsoid)}, 400, 1e-10), 5);
  EXPECT_EQ(Successes({box, Rastrigin}, 1000, 1e-10), 5);
  EXPECT_EQ(Successes({box, Rosenbrock}, 3000, 1e-10), 5);
  EXPECT_EQ(Successes({box, Rotated(kinks)}, 8000, 1e-8), 5);
  EXPECT_EQ(Successes({box, Rotated(steps)}, 3000, 0), 5);
  EXPECT_GE(Successes({Box(3, -5, 5), Rotated(ripples)}, 30000, 1e-8), 4);
}

TEST(AutoTest, ReachesOptimaOnBoundsAndFarFromTheStart) {
  EXPECT_EQ(Successes({Box(2, -2, 0.5), Rosenbrock}, 200, 0.25 + 1e-12), 5);
  EXPECT_EQ(Successes({Box(4, -kInfinity, kInfinity), Rosenbrock}, 4000, 1e-9),
            5);
  EXPECT_EQ(Successes({Box(4, -1e12, 3e12), Sphere}, 2000, 1e-9), 5);
  const auto far = [](Point x) {
    return Square(x[0] - 3e6) + Square(x[0] + x[1]);
  };
  EXPECT_EQ(Successes({{{{0, kInfinity}, {-kInfinity, 7}}}, far}, 2000, 1e-6),
            5);
}

TEST(AutoTest, SolvesMixedAndDiscreteSpaces) {
  EXPECT_EQ(Successes(Mixed(), 2000, 1e-9), 5);
  // Each variable should follow its neighbor in a scrambled order of
  // categories.
  const auto chain = [](Point x) {
    double wrong = x[0] == 3 ? 0 : 1;
    for (size_t i = 1; i < x.size(); ++i) {
      wrong += x[i] == std::fmod(2 * x[i - 1] + 1, 5) ? 0 : 1;
    }
    return wrong;
  };
  EXPECT_GE(
      Successes({{std::vector<Variable>(8, {0, 4, Kind::kCategorical})}, chain},
                16000, 0),
      4);
  const Trace small = Solve(
      {{std::vector<Variable>(3, {0, 4, Kind::kInteger})}, Sphere}, Auto(1000));
  EXPECT_EQ(small.result.funccount, 125);
}

TEST(AutoTest, MeetsConstraints) {
  // The optimum is -6961.8139. SLSQP's margin inside the constraints costs up
  // to 0.0023.
  EXPECT_EQ(Successes(G06(), 300, -6961.811), 5);
  // On the unit sphere, widened by the default tolerance, the least sum is
  // -2.0001.
  const Task sphere = {Box(4, -3, 4),
                       [](Point x) { return x[0] + x[1] + x[2] + x[3]; },
                       {},
                       {[](Point x) {
                         return Square(x[0]) + Square(x[1]) + Square(x[2]) +
                                Square(x[3]) - 1;
                       }}};
  EXPECT_EQ(Successes(sphere, 600, -2.00009), 5);
  const Result none =
      Solve(
          {Box(2, -5, 5), Rosenbrock, {[](Point x) { return 1 + Sphere(x); }}},
          Auto(1500))
          .result;
  EXPECT_FALSE(none.feasible);
  EXPECT_NEAR(none.violation, 1, 1e-6);
}

// The least squared distance from (1, ..., 1) to sum(x) = 1 is (n - 1)^2 / n.
TEST(AutoTest, SlidesAlongConstraintsInManyVariables) {
  constexpr int kSize = 400;
  const auto distance = [](Point x) {
    double sum = 0;
    for (const double value : x) sum += Square(value - 1);
    return sum;
  };
  const auto plane = [](Point x) {
    return std::accumulate(x.begin(), x.end(), -1.0);
  };
  const Problem box = Box(kSize, -2, 3);
  for (const Task& task :
       {Task{box, distance, {plane}}, Task{box, distance, {}, {plane}}}) {
    Trace trace = Solve(task, Auto(50 * kSize));
    EXPECT_TRUE(trace.result.feasible);
    EXPECT_NEAR(trace.result.fval, Square(kSize - 1) / kSize, 0.01);
    EXPECT_GT(trace.spent["augmented_lagrangian"], 0);
    EXPECT_LT(std::ranges::max(trace.batches), kSize);
    EXPECT_TRUE(trace.points == Solve(task, Auto(50 * kSize), 50).points);
  }
}

TEST(AutoTest, ManyConstrainedVariablesSurviveWildValues) {
  const double wild[] = {NAN, kInfinity, 1.7e308, -1.7e308, 5e-324, 0};
  Random random(5);
  for (const double rate : {0.001, 0.01, 0.1, 1.0}) {
    const auto spoiled = [&](Function function) {
      return [&, function = std::move(function)](Point x) {
        return random.Uniform() < rate ? wild[random.Integer(6)] : function(x);
      };
    };
    const Task task = {Box(101, -2, 3),
                       spoiled(Sphere),
                       {spoiled([](Point x) { return x[0] + x[1]; })},
                       {spoiled([](Point) { return 1.0; })}};
    EXPECT_EQ(Solve(task, Auto(4000)).result.funccount, 4000);
  }
}

TEST(AutoTest, DescendsOnRoundedValuesWithConstraintsToo) {
  const auto rounded = [](Point x) {
    return static_cast<double>(static_cast<float>(Rosenbrock(x)));
  };
  const auto ball = [](Point x) { return Sphere(x) - 1000; };
  EXPECT_EQ(Successes({Box(5, -2, 3), rounded, {ball}}, 1000, 1e-6), 5);
}

TEST(AutoTest, SpendsExactlyItsBudgetAndNamesItsStages) {
  const Task task = {Box(3, -5, 5), Rosenbrock};
  for (const int budget : {1, 7, 100, 1001}) {
    const Trace trace = Solve(task, Auto(budget));
    EXPECT_EQ(trace.points.size(), 3 * budget);
    EXPECT_EQ(trace.result.exitflag, 0);
    EXPECT_EQ(trace.stages.front(),
              budget <= 100 ? "gaussian_process" : "swarm");
  }
  Trace trace = Solve(task, Auto(20000));
  for (const char* stage :
       {"axes", "quasi_newton", "cma_es", "differential_evolution"}) {
    EXPECT_GT(trace.spent[stage], 0) << stage;
  }
  EXPECT_GT(Solve(G06(), Auto(300)).spent["sqp"], 0);
  const Options unset = {.algorithm = Algorithm::kAuto};
  EXPECT_EQ(ResolveOptions(task.problem, unset)->max_function_evaluations,
            3000);
  EXPECT_EQ(Solve(task, unset).result.funccount, 3000);
}

TEST(AutoTest, BeginsWithTheGivenPoints) {
  Options options = Auto(50);
  for (int i = 0; i < 2 * 9; ++i) {
    options.initial_swarm_matrix.push_back(0.31 + 0.1 * i);
  }
  Trace trace = Solve({Box(2, 0.3, 7), Sphere}, options);
  trace.points.resize(options.initial_swarm_matrix.size());
  EXPECT_EQ(trace.points, options.initial_swarm_matrix);
}

TEST(AutoTest, PaysOnceForManyGivenPoints) {
  const Task task = {Box(3, -5, 5), Rosenbrock};
  Options options = Auto(1000);
  Random random(1);
  for (int i = 0; i < 3 * 500; ++i) {
    options.initial_swarm_matrix.push_back(10 * random.Uniform() - 5);
  }
  Trace trace = Solve(task, options);
  EXPECT_LE(trace.spent["swarm"], 510);
  EXPECT_LT(trace.result.fval, 1e-9);
  EXPECT_TRUE(trace.points == Solve(task, options, 1).points);
}

// Scaling by powers of two is exact, so the runs must agree bit for bit.
TEST(AutoTest, UnitsDoNotChangeThePoints) {
  for (const Function& objective :
       {Function(Rosenbrock), Function(Rastrigin)}) {
    const double units[] = {0x1p-70, 1, 0x1p90};
    Problem problem;
    for (const double unit : units)
      problem.variables.push_back({-4 * unit, 5 * unit});
    const auto scaled = [&](Point x) {
      return 0x1p200 *
             objective(std::vector{x[0] / units[0], x[1], x[2] / units[2]});
    };
    Trace trace = Solve({problem, scaled}, Auto(10000));
    for (size_t i = 0; i < trace.points.size(); ++i) {
      trace.points[i] /= units[i % 3];
    }
    EXPECT_TRUE(trace.points ==
                Solve({Box(3, -4, 5), objective}, Auto(10000)).points);
  }
}

TEST(AutoTest, OffsetsCostOnlyTheDigitsThatTheyRoundAway) {
  const auto raised = [](Point x) { return 1e6 + Rosenbrock(x); };
  EXPECT_EQ(Successes({Box(3, -5, 5), raised}, 500, 1e6 + 1e-6), 5);
  const auto moved = [](Point x) {
    return Rosenbrock(std::vector{x[0] - 1e6, x[1] - 1e6, x[2] - 1e6});
  };
  EXPECT_EQ(Successes({Box(3, 1e6 - 5, 1e6 + 5), moved}, 500, 1e-6), 5);
}

TEST(AutoTest, ResumesExactly) {
  Task failing = G06();
  failing.objective = [](Point x) { return x[0] > 50 ? NAN : x[0] * x[1]; };
  const Problem integers = {std::vector<Variable>(6, {-9, 9, Kind::kInteger})};
  for (const Task& task :
       {Task{Box(3, -5, 5), Rosenbrock}, Task{Box(3, -5, 5), Rastrigin},
        Task{integers, Rosenbrock}, Mixed(), failing}) {
    for (const int parallelism : {1, 7}) {
      const Options options = Auto(
          task.problem.variables.size() == 3 ? 9000 : 2000, 5, parallelism);
      EXPECT_TRUE(Solve(task, options).points ==
                  Solve(task, options, 1).points);
    }
  }
  const Task wide = {Box(400, -5, 5), Rosenbrock};
  EXPECT_TRUE(Solve(wide, Auto(1000)).points ==
              Solve(wide, Auto(1000), 1).points);
}

TEST(AutoTest, DamagedStateIsRefusedOrHarmless) {
  const Task task = Mixed();
  const Options options = Auto(1500, 2, 5);
  auto solver = ResumableSolver::Create(task.problem, options).value();
  Random random(1);
  Trace trace;
  int refused = 0;
  for (; !solver->done(); Answer(task, *solver, trace)) {
    for (int attempt = 0; attempt < 10; ++attempt) {
      std::string state = solver->Save();
      state[random.Integer(state.size())] = static_cast<char>(random.Bits());
      auto loaded = ResumableSolver::Load(task.problem, options, state);
      refused += loaded.ok() ? 0 : 1;
      for (int i = 0; i < 4 && loaded.ok() && !(*loaded)->done(); ++i) {
        Answer(task, **loaded, trace);
      }
    }
  }
  EXPECT_GT(refused, 0);
}

TEST(AutoTest, KeepsEveryWorkerBusy) {
  for (const Task& task :
       {Task{Box(1, -5, 5), Sphere}, Task{Box(5, -5, 5), Rosenbrock},
        Task{Box(20, -5, 5), Rastrigin}, Mixed(), G06()}) {
    for (const size_t batch : Solve(task, Auto(16 * 400, 1, 16)).batches) {
      // The budget is a multiple of 16, so the last batch is one too.
      ASSERT_EQ(batch % 16, 0);
    }
  }
  EXPECT_EQ(Successes({Box(4, -5, 5), Rosenbrock}, 16 * 250, 1e-9, 16), 5);
}

TEST(AutoTest, MakesUpForCachedPoints) {
  for (const int size : {3, 5}) {
    const Problem integers = {
        std::vector<Variable>(size, {-5, 10, Kind::kInteger})};
    const Trace trace = Solve({integers, Rosenbrock}, Auto(2000, 1, 16));
    size_t turns = 0;
    for (const size_t batch : trace.batches) turns += (batch + 15) / 16;
    EXPECT_LE(turns, 1.1 * 2000 / 16) << size;
    EXPECT_EQ(trace.result.fval, 0);
  }
}

TEST(AutoTest, GivesUpDescentsOnNoise) {
  for (const bool declared : {false, true}) {
    Random noise(3);
    const auto noisy = [&](Point x) {
      return Sphere(x) + 0.1 * noise.Normal();
    };
    Options options = Auto(10000);
    options.noisy = declared;
    Trace trace = Solve({Box(5, -5, 5), noisy}, options);
    EXPECT_LE(trace.spent["quasi_newton"] + trace.spent["axes"],
              declared ? 0 : 300);
    EXPECT_LT(Sphere(trace.result.x), 0.1);
  }
}

TEST(AutoTest, GivesUpDescentsOnPlateaus) {
  const auto terraces = [](Point x) {
    return std::floor(Rosenbrock(x) / 1000);
  };
  EXPECT_LE(Solve({Box(5, -5, 5), terraces}, Auto(10000)).spent["quasi_newton"],
            200);
}

TEST(AutoTest, WorksAroundFailedAndInfiniteValues) {
  for (const double bad : {static_cast<double>(NAN), kInfinity}) {
    const auto holed = [&](Point x) {
      return x[0] < 0.9 || x[1] > 3 ? bad : Rosenbrock(x);
    };
    EXPECT_EQ(Successes({Box(3, -5, 5), holed}, 3000, 1e-9), 5);
    const Trace trace =
        Solve({Box(3, -5, 5), [&](Point) { return bad; }}, Auto(2000));
    EXPECT_EQ(trace.result.funccount, 2000);
  }
}

// Solve() checks every point.
TEST(AutoTest, PointsAreLegalInExtremeSpacesWithWildValues) {
  const Variable variables[] = {
      {},
      {-1.7e308, 1.7e308},
      {1e308, kInfinity},
      {0, 5e-324},
      {1, 1 + 0x1p-52},
      {1e-300, 1e300, Kind::kReal, true},
      {1e300, 1.0000000000000002e300, Kind::kReal, true},
      {-0x1p52, 0x1p52, Kind::kInteger},
      {7, 8, Kind::kInteger},
      {0, 300, Kind::kCategorical},
      {2, 2}};
  const double wild[] = {NAN, kInfinity, 1.7e308, -1.7e308, 5e-324, 0};
  Random random(7);
  for (int round = 0; round < 60; ++round) {
    Task task = {{{{-1, 1}}}, [&](Point x) {
                   return round % 3 == 0 && random.Uniform() < 0.2
                              ? wild[random.Integer(6)]
                              : std::max(-x[1], -1e308) + x[0];
                 }};
    for (int i = 0; i <= round % 4; ++i) {
      task.problem.variables.push_back(
          variables[random.Integer(std::size(variables))]);
    }
    if (round % 5 == 0)
      task.constraints = {[](Point x) { return x[1] * x[0]; }};
    EXPECT_EQ(
        Solve(task, Auto(1500, round, 1 + round % 2 * 4)).result.funccount,
        1500);
  }
}

TEST(AutoTest, AThousandVariablesNeedNoSquareMatrix) {
  constexpr size_t kSize = 1000;
  const auto coupled = [](Point x) { return Square(Sphere(x)); };
  for (const bool noisy : {false, true}) {
    const Task task = {Box(kSize, -5, 5), coupled};
    Options options = Auto(3000);
    options.noisy = noisy;  // Which leaves it all to CMA-ES.
    auto solver = ResumableSolver::Create(task.problem, options).value();
    for (Trace trace; !solver->done(); trace = {}) {
      Answer(task, *solver, trace);
      ASSERT_LT(trace.points.size() + solver->Save().size() / sizeof(double),
                kSize * kSize / 4);
    }
    const double at_center = coupled(std::vector<double>(kSize));
    EXPECT_LT(solver->result().fval, at_center * (noisy ? 0.9 : 1e-3));
  }
}

}  // namespace
}  // namespace volery::core
