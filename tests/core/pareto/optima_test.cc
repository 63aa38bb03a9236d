// `auto` with the option `optima`, on functions whose optima are known.

#include <cmath>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/core/pareto/runs.h"

namespace volery::core {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::Pointwise;
using ::testing::UnorderedElementsAre;

auto Near(const Row& x) {
  return testing::Field(&Optimum::x, Pointwise(DoubleNear(1e-4), x));
}

Task Plane(double bound, double (*f)(double, double)) {
  return {{.variables = {{-bound, bound}, {-bound, bound}}},
          [f](Point x) { return Row{f(x[0], x[1])}; }};
}

double Himmelblau(double x, double y) {
  return std::pow(x * x + y - 11, 2) + std::pow(x + y * y - 7, 2);
}

auto AreHimmelblaus() {
  return UnorderedElementsAre(Near({3, 2}), Near({-2.805118, 3.131312}),
                              Near({-3.779310, -3.283186}),
                              Near({3.584428, -1.848126}));
}

std::vector<Optimum> Find(const Task& task, int count, int64_t budget,
                          Options options = {}) {
  options.algorithm = Algorithm::kAuto;
  options.optima = count;
  options.max_function_evaluations = budget;
  const auto solver = Start(task, options);
  Finish(task, *solver);
  const Result result = solver->result();
  for (const Optimum& optimum : result.optima) {
    EXPECT_EQ(optimum.fval, task.values(optimum.x)[0]);
  }
  if (!result.optima.empty()) {
    EXPECT_EQ(result.optima[0].fval, result.fval);
  }
  return result.optima;
}

TEST(Optima, FindsFourOnASmallBudget) {
  for (uint64_t seed = 0; seed < 10; ++seed) {
    EXPECT_THAT(Find(Plane(6, Himmelblau), 4, 1'200, {.seed = seed}),
                AreHimmelblaus());
  }
}

TEST(Optima, ReturnsFewerIfThereAreFewerAtAnyParallelism) {
  for (const int parallelism : {1, 7, 100}) {
    for (const Update update : {Update::kSynchronous, Update::kAsynchronous}) {
      EXPECT_THAT(Find(Plane(6, Himmelblau), 9, 12'000,
                       {.update = update, .parallelism = parallelism}),
                  AreHimmelblaus());
    }
  }
}

TEST(Optima, LosesNoneWheneverTheRunEnds) {
  const Task task = Plane(6, Himmelblau);
  for (int64_t budget = 3'000; budget < 4'000; budget += 50) {
    EXPECT_EQ(Find(task, 9, budget, {.parallelism = 20}).size(), 4) << budget;
  }
}

TEST(Optima, TakesNoKinkValleyOrPlateauForAnOptimum) {
  const auto kinked = [](double x, double y) {
    return 10 * std::abs(x - y) + std::abs(x + y - 2);
  };
  const auto curved = [](double x, double y) {
    return 100 * std::pow(y - x * x, 2) + std::pow(1 - x, 2);
  };
  const auto flat = [](double x, double y) {
    return std::min(1.0, std::pow(x - 1, 2) + std::pow(y - 1, 2));
  };
  for (const auto f : {+kinked, +curved, +flat}) {
    for (uint64_t seed = 0; seed < 3; ++seed) {
      EXPECT_THAT(Find(Plane(3, f), 5, 5'000, {.seed = seed}),
                  ElementsAre(Near({1, 1})));
    }
  }
}

TEST(Optima, ListsLocalOnesBestFirstWhenMaximizing) {
  // The six-hump camel, upside down.
  const Task camel = Plane(2, [](double x, double y) {
    return -((4 - 2.1 * x * x + std::pow(x, 4) / 3) * x * x + x * y +
             (4 * y * y - 4) * y * y);
  });
  Row values;
  for (const Optimum& optimum : Find(camel, 8, 8'000, {.maximize = true})) {
    values.push_back(optimum.fval);
  }
  EXPECT_THAT(values,
              Pointwise(DoubleNear(1e-5), Row{1.031628, 1.031628, 0.215464,
                                              0.215464, -2.104250, -2.104250}));
}

TEST(Optima, KeepsTheBestAmongManyAtAnyScale) {
  const Task rastrigin = Plane(5, [](double x, double y) {
    return 1e-20 * (20 + x * x + y * y - 10 * std::cos(2 * M_PI * x) -
                    10 * std::cos(2 * M_PI * y));
  });
  const double a = 0.994959;
  EXPECT_THAT(Find(rastrigin, 5, 20'000),
              UnorderedElementsAre(Near({0, 0}), Near({a, 0}), Near({-a, 0}),
                                   Near({0, a}), Near({0, -a})));
}

TEST(Optima, AreFeasibleAndMayLieOnAConstraint) {
  Task task =
      Plane(2, [](double x, double y) { return std::pow(x - 0.1, 2) + y * y; });
  task.problem.constrained = true;
  task.constraint = [](Point x) { return 1 - x[0] * x[0]; };
  EXPECT_THAT(Find(task, 4, 6'000), ElementsAre(Near({1, 0}), Near({-1, 0})));
}

TEST(Optima, AreFoundCloseTogetherInAWideSpace) {
  const Task task = Plane(kInfinity, Himmelblau);
  EXPECT_THAT(Find(task, 4, 10'000), AreHimmelblaus());
}

TEST(Optima, AreFoundWhereOtherVariablesHideTheHill) {
  const Task task = {UnitBox(50, 0), [](Point x) {
                       double value = std::pow(std::abs(x[0] - 0.5) - 0.2, 2);
                       for (const double v : x.subspan(1))
                         value += std::pow(v - 0.4, 2);
                       return Row{value};
                     }};
  Row firsts;
  for (const Optimum& optimum : Find(task, 2, 20'000))
    firsts.push_back(optimum.x[0]);
  EXPECT_THAT(firsts, UnorderedElementsAre(DoubleNear(0.3, 1e-4),
                                           DoubleNear(0.7, 1e-4)));
}

TEST(Optima, AreFoundAmongIntegers) {
  Task task = Plane(20, [](double x, double y) {
    return std::pow(std::abs(x) - 9, 2) + x / 100 + std::pow(y - 0.5, 2);
  });
  task.problem.variables[0].kind = Variable::Kind::kInteger;
  EXPECT_THAT(Find(task, 4, 4'000),
              ElementsAre(Near({-9, 0.5}), Near({9, 0.5})));
}

TEST(Optima, IncludeKnownOnesAsTheyCame) {
  Task task = Plane(1, [](double x, double y) {
    return std::min(std::hypot(x - 0.3, y - 0.7),
                    0.1 + 50 * std::hypot(x - 1e-2 / 3, y + 0.1));
  });
  task.problem.variables[0] = {1e-4, 1, Variable::Kind::kReal, /*log=*/true};
  const auto solver = Start(task, {.algorithm = Algorithm::kAuto,
                                   .max_function_evaluations = 3'000,
                                   .optima = 2});
  const Row x = {1e-2 / 3, -0.1};
  ASSERT_TRUE(solver->Add({x, task.values(x)}, /*unseen=*/true).ok());
  Finish(task, *solver);
  EXPECT_THAT(solver->result().optima,
              ElementsAre(Near({0.3, 0.7}), testing::Field(&Optimum::x, x)));
}

TEST(Optima, HoldTheBestPointOfATinyBudget) {
  EXPECT_EQ(Find(Plane(6, Himmelblau), 4, 5).size(), 1);
}

}  // namespace
}  // namespace volery::core
