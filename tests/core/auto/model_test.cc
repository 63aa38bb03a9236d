// The Gaussian process against plain formulas, and `auto` with few evaluations.

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cmath>
#include <numbers>
#include <set>
#include <thread>

#include "core/methods/model/gaussian_process.h"
#include "core/methods/model/normal.h"
#include "core/methods/model/warping.h"
#include "core/support/random.h"
#include "tests/core/auto/harness.h"
#include "tests/core/auto/tasks.h"

namespace volery::core {
namespace {

TEST(Normal, AgreesWithTheCLibrary) {
  for (int tenths = -300; tenths <= 80; ++tenths) {
    const long double z = tenths / 10.0L;
    const long double below = std::erfc(-z / std::sqrt(2.0L)) / 2;
    const long double density =
        std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi_v<long double>);
    EXPECT_NEAR(LogBelow(z), std::log(below), 1e-5) << z;
    EXPECT_NEAR(LogShortfall(z), std::log(density + z * below), 1e-5) << z;
    if (std::abs(z) < 5) {
      EXPECT_NEAR(NormalQuantile(below), z, 5e-4);
    }
  }
  EXPECT_TRUE(std::isfinite(LogShortfall(-1e30)));
}

TEST(Warp, KeepsTheOrderAndHidesOutliers) {
  const Vector targets = Warp(Vector{3, 1e300, NAN, 1, 2, 4, 5});
  const Vector tame = Warp(Vector{30, 60, 70, 10, 20, 40, 50});
  for (size_t k = 0; k < targets.size(); ++k)
    EXPECT_NEAR(targets[k], tame[k], 1e-12);
  EXPECT_TRUE(std::ranges::is_sorted(Vector{
      targets[3], targets[4], targets[0], targets[5], targets[1], targets[2]}));
  EXPECT_EQ(Warp(Vector{7, 7, 7}), Vector(3));
}

TEST(GaussianProcess, LearnsWhatMattersAndKnowsItsError) {
  const Domain domain({{{0, 1}, {0, 1}, {0, 2, Kind::kCategorical}}}, {});
  const Features features(domain);
  const auto truth = [](Point x) {
    return std::sin(7 * x[0]) + (x[2] == 1 ? 1 : -0.5);
  };
  Random random(1);
  Vector points, targets;
  for (int k = 0; k < 90; ++k) {
    const Vector x = features.Of(domain.Draw(random));
    points.insert(points.end(), x.begin(), x.end());
    targets.push_back(truth(x) + 0.1 * random.Normal());
  }
  GaussianProcess process(features);
  process.Fit(points, targets);
  EXPECT_GT(process.length(1), 5 * process.length(0));
  EXPECT_NEAR(process.noise_deviation(), 0.1, 0.03);
  double squares = 0;
  for (int k = 0; k < 200; ++k) {
    const Vector x = features.Of(domain.Draw(random));
    const auto [mean, deviation] = process.Predict(x)[0];
    EXPECT_NEAR(mean, truth(x), 0.4);
    squares += Square((mean - truth(x)) / deviation) / 200;
  }
  EXPECT_NEAR(std::sqrt(squares), 1, 0.5);

  const Vector pending = {0.5, 3, 0};
  const Prediction before = process.Predict(pending)[0];
  EXPECT_NEAR(process.Believe(pending), before.mean, 1e-9);
  EXPECT_NEAR(process.Predict(pending)[0].mean, before.mean, 1e-9);
  EXPECT_LT(process.Predict(pending)[0].deviation, before.deviation / 10);
}

// Like a model's error: level where it learns nothing, and in steps elsewhere.
Task Tuning() {
  return {{{{1e-6, 1, Kind::kReal, true},
            {1, 512, Kind::kInteger, true},
            {0, 2, Kind::kCategorical},
            {0, 1}}},
          [](Point x) {
            if (x[0] > 0.2) return static_cast<double>(NAN);
            const double miss = Square(std::log10(x[0]) + 4.2) +
                                Square(std::log2(x[1]) - 7) / 9 +
                                (x[2] == 2 ? 0 : 0.5);
            return std::round(200 * std::min(miss, 3.0)) / 200;
          }};
}

TEST(FewEvaluations, FindWhatRandomPointsDoNot) {
  const Task task = Tuning();
  const Domain domain(task.problem, {});
  Random random(1);
  int lucky = 0;
  for (int k = 0; k < 5 * 64; ++k) {
    Vector x(4);
    domain.Decode(domain.Draw(random), x);
    lucky += task.objective(x) <= 0.02 ? 1 : 0;
  }
  EXPECT_LE(lucky, 1);
  EXPECT_GE(Successes(Tuning(), 50, 0.02), 4);
  EXPECT_GE(Successes(Tuning(), 64, 0.02, /*parallelism=*/8), 4);
}

TEST(FewEvaluations, KeepToConstraints) {
  Task task = {
      {{{0, 20, Kind::kInteger}, {-5, 5}, {-5, 5}}},
      [](Point x) { return Square(x[0] - 13) / 10 + x[1] + x[2]; },
      {[](Point x) { return Square(x[1] - 2) + Square(x[2] + 1) - 2; }}};
  EXPECT_GE(Successes(task, 50, -1 + 0.1), 4);
}

TEST(FewEvaluations, SpendAlmostNothingOnDifferencesOfNoiseOrPlateaus) {
  Random noise(1);
  const Function noisy = [&](Point x) {
    return Sphere(x) + 0.01 * noise.Normal();
  };
  const Function terraced = [](Point x) { return std::floor(10 * Sphere(x)); };
  for (const Function& objective : {noisy, terraced}) {
    Trace trace = Solve({Box(6, -4, 5), objective}, Auto(120));
    EXPECT_LE(trace.spent["quasi_newton"] + trace.spent["axes"], 8);
    EXPECT_LT(Sphere(trace.result.x), 0.1);
  }
}

TEST(FewEvaluations, PointsThatAreOutTogetherAreFarApart) {
  Options options = Auto(40, 1, 6);
  options.update = Update::kAsynchronous;
  const auto solver = Solver::Create(Box(3, -4, 5), options).value();
  double nearest = kInfinity;
  while (solver->result().funccount < 14) {
    const Batch batch = solver->Ask();
    ASSERT_EQ(batch.ids.size(), 6);
    const Point newest = batch.points.last(3);
    for (size_t k = 0; k < 15; k += 3) {
      nearest = std::min(nearest, std::hypot(batch.points[k] - newest[0],
                                             batch.points[k + 1] - newest[1],
                                             batch.points[k + 2] - newest[2]));
    }
    const double value = Sphere(batch.points.first(3));
    const int64_t id = batch.ids[0];
    ASSERT_TRUE(solver->Tell({{&id, 1}, {&value, 1}}).ok());
  }
  EXPECT_GT(nearest, 0.2);
}

TEST(FewEvaluations, HaveTheSameBitsOnEverySimdTargetAndAfterReloads) {
  Task task = Tuning();
  task.constraints = {[](Point x) { return x[3] - 0.3; }};
  const Vector expected = Solve(task, Auto(30, 1, 2)).points;
  for (int64_t targets = hwy::SupportedTargets(); targets != 0;
       targets &= targets - 1) {
    const int64_t target = targets & -targets;
    hwy::SetSupportedTargetsForTest(target);
    hwy::GetChosenTarget().Update(target);
    EXPECT_TRUE(Solve(task, Auto(30, 1, 2), 1).points == expected)
        << hwy::TargetName(target);
  }
  hwy::SetSupportedTargetsForTest(0);
  hwy::GetChosenTarget().Update(hwy::SupportedTargets());
}

// NLopt keeps a clock for each thread, which begins when that first asks it.
TEST(Threads, EveryMethodHasItsPointsOnAnyThread) {
  const auto plane = [](Point x) { return x[0] + x[1] + x[2] - 1; };
  std::set<std::string> stages;
  for (auto [task, budget] : std::vector<std::pair<Task, int>>{
           {{Box(120, -2, 3), Rosenbrock, {plane}}, 3000},
           {G06(), 1001},
           {Tuning(), 20},
           {Mixed(), 3000}}) {
    task.problem.constrained = !task.constraints.empty();
    auto solver = ResumableSolver::Create(task.problem, Auto(budget)).value();
    Trace trace;
    for (int turn = 0; !solver->done(); ++turn) {
      const auto step = [&] {
        if (turn % 41 == 40) {
          solver =
              ResumableSolver::Load(task.problem, Auto(budget), solver->Save())
                  .value();
        }
        Answer(task, *solver, trace);
      };
      turn % 2 == 0 ? step() : std::thread(step).join();
    }
    EXPECT_TRUE(trace.points == Solve(task, Auto(budget)).points);
    stages.insert(trace.stages.begin(), trace.stages.end());
  }
  EXPECT_EQ(stages,
            (std::set<std::string>{"augmented_lagrangian", "axes", "cma_es",
                                   "differential_evolution", "gaussian_process",
                                   "quasi_newton", "sqp", "swarm"}));
}

}  // namespace
}  // namespace volery::core
