// The fronts that SMPSO and `auto` reach, against those known in closed form.

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "core/methods/front/open_region.h"
#include "core/pareto/hypervolume.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/core/pareto/runs.h"

namespace volery::core {
namespace {

// The hypervolume at the end of a run, up to `reference` in every objective.
double Reached(const Task& task, Algorithm algorithm, int64_t budget,
               double reference) {
  const Row corner(task.problem.objectives.size(), reference);
  const auto solver = Start(
      task,
      {.algorithm = algorithm, .seed = 1, .max_function_evaluations = budget});
  Finish(task, *solver);
  Row inside;
  for (const Row& row : Rows(solver->front().fvals, corner.size())) {
    if (IsInside(row, corner))
      inside.insert(inside.end(), row.begin(), row.end());
  }
  return Hypervolume(inside, corner);
}

// The area above ZDT3's broken front, in the unit square's columns.
double Zdt3Area() {
  double area = 0;
  double lowest = 1;
  for (int i = 0; i < 10'000; ++i) {
    const double x = (i + 0.5) / 1e4;
    lowest = std::min(lowest, Zdt(3, 2).values(Row{x, 0})[1]);
    area += (1 - lowest) / 1e4;
  }
  return area;
}

TEST(Smpso, ReachesTheZdtFronts) {
  const auto reached = [](int number, size_t dimensions) {
    return Reached(Zdt(number, dimensions), Algorithm::kSmpso, 25'000, 1);
  };
  EXPECT_NEAR(reached(1, 30), 2.0 / 3, 0.002);
  EXPECT_NEAR(reached(2, 30), 1.0 / 3, 0.002);
  EXPECT_NEAR(reached(3, 30), Zdt3Area(), 0.005);
  EXPECT_NEAR(reached(4, 10), 2.0 / 3, 0.002);
}

// A surface has room for far more points than a run can put on it.
TEST(Smpso, ReachesTheDtlzFronts) {
  EXPECT_NEAR(Reached(Dtlz(1, 7, 3), Algorithm::kSmpso, 25'000, 0.5) * 8,
              5.0 / 6, 0.05);
  EXPECT_NEAR(Reached(Dtlz(2, 12, 3), Algorithm::kSmpso, 25'000, 1),
              1 - std::numbers::pi / 6, 0.05);
}

TEST(AutoFront, ReachesThemWithFewerEvaluations) {
  EXPECT_NEAR(Reached(Zdt(1, 30), Algorithm::kAuto, 5'000, 1), 2.0 / 3, 0.003);
  EXPECT_NEAR(Reached(Zdt(2, 30), Algorithm::kAuto, 5'000, 1), 1.0 / 3, 0.003);
  EXPECT_NEAR(Reached(Zdt(3, 30), Algorithm::kAuto, 5'000, 1), Zdt3Area(),
              0.005);
  EXPECT_NEAR(Reached(Dtlz(2, 12, 3, 0.3), Algorithm::kAuto, 5'000, 1),
              1 - std::numbers::pi / 6, 0.07);
}

TEST(AutoFront, ModelsASmallBudget) {
  // The whole front has two thirds.
  EXPECT_GT(Reached(Zdt(1, 5), Algorithm::kAuto, 60, 1), 0.6);
}

TEST(OpenRegion, ExpectsTheMeanGainOfRandomDraws) {
  Random random(1);
  for (const size_t objectives : {2, 3, 4}) {
    const Row reference(objectives, 1);
    OpenRegion open(Row(objectives, -1), reference);
    Row rows(6 * objectives);
    for (double& value : rows) value = random.Uniform();
    for (const Row& row : Rows(rows, objectives)) open.Remove(row);
    const double before = Hypervolume(rows, reference);
    double gain = 0;
    for (int draw = 0; draw < 20'000; ++draw) {
      Row more = rows;
      for (size_t k = 0; k < objectives; ++k) {
        more.push_back(std::min(0.4 + 0.3 * random.Normal(), 1.0));
      }
      gain += (Hypervolume(more, reference) - before) / 20'000;
    }
    const std::vector<Prediction> values(objectives, {0.4, 0.3});
    EXPECT_NEAR(open.LogExpectedGain(values), std::log(gain), 0.05);
  }
}

TEST(AutoFront, ConvergesWithTenObjectives) {
  const Task task = Dtlz(2, 14, 10, 0.3);
  const auto solver = Start(
      task, {.algorithm = Algorithm::kAuto, .max_function_evaluations = 5'000});
  Finish(task, *solver);
  // Sampling alone puts under one point in a hundred this near the sphere.
  int near = 0;
  for (const Row& f : Rows(solver->front().fvals, 10)) {
    near += std::inner_product(f.begin(), f.end(), f.begin(), 0.0) < 1.05;
  }
  EXPECT_GT(near, 500);
}

TEST(AutoFront, IgnoresScalesAndOffsets) {
  // Values with few digits, so that the change of units is exact.
  const auto scaled = [](double scale, double offset) {
    Task task = Dtlz(2, 4, 2, 0.3);
    task.values = [=, plain = task.values](Point x) {
      Row f = plain(x);
      for (double& v : f) v = std::round(v * 0x1p36) / 0x1p36;
      return Row{f[0], scale * (f[1] + offset)};
    };
    task.problem.objectives[1].maximize = scale < 0;
    return task;
  };
  for (const int64_t budget : {30, 1'500}) {
    const Options options = {.algorithm = Algorithm::kAuto,
                             .max_function_evaluations = budget};
    const Task plain = scaled(1, 0);
    const Task other = scaled(-0x1p40, 1000);
    EXPECT_TRUE(Finish(plain, *Start(plain, options)) ==
                Finish(other, *Start(other, options)))
        << budget;
  }
}

TEST(AutoFront, FollowsAConstraint) {
  // The front is the arc of the unit circle.
  Task task = {UnitBox(2, 2),
               [](Point x) {
                 return Row{x[0], x[1]};
               },
               [](Point x) { return 1 - x[0] * x[0] - x[1] * x[1]; }};
  task.problem.constrained = true;
  for (const Algorithm algorithm : {Algorithm::kAuto, Algorithm::kSmpso}) {
    const double ideal = 1 - std::numbers::pi / 4;
    EXPECT_THAT(Reached(task, algorithm, 5'000, 1),
                testing::AllOf(testing::Gt(ideal - 0.02), testing::Lt(ideal)))
        << static_cast<int>(algorithm);
  }
}

}  // namespace
}  // namespace volery::core
