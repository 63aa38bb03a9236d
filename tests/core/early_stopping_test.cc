// Reports, verdicts, and what becomes of stopped points.

#include <cmath>

#include "gtest/gtest.h"
#include "tests/core/harness.h"

namespace volery::core::test {
namespace {

constexpr int kEpochs = 40;

// A value after each epoch, and at the end that of any second objective.
struct Training {
  std::function<double(Point, int)> loss;
  std::function<double(Point)> cost = nullptr;
};

struct Outcome {
  Result result;
  Front front;
  int epochs = 0;
  int earliest_stop = kEpochs;
  std::vector<Numbers> stopped;
};

double Falling(Point x, int epoch) {
  return Sphere(x) + (1 + x[0] * x[0]) / epoch;
}

Outcome Train(const Problem& problem, const Options& options,
              const Training& training, bool reload = false) {
  auto solver = ResumableSolver::Create(problem, options).value();
  Outcome outcome;
  while (!solver->done()) {
    const int64_t id = solver->WaitingIds()[0];
    const Numbers x(solver->Point(id).begin(), solver->Point(id).end());
    bool stop = false;
    for (int epoch = 1; epoch <= kEpochs && !stop; ++epoch, ++outcome.epochs) {
      stop = solver->Report(id, epoch, training.loss(x, epoch));
      if (stop) outcome.earliest_stop = std::min(outcome.earliest_stop, epoch);
      if (reload && epoch == 1) {
        solver =
            ResumableSolver::Load(problem, options, solver->Save()).value();
      }
    }
    Numbers values = {training.loss(x, kEpochs)};
    if (training.cost) values.push_back(training.cost(x));
    if (stop) {
      outcome.stopped.push_back(x);
      std::ranges::fill(values, kNan);
    }
    EXPECT_TRUE(solver
                    ->Tell({.ids = {&id, 1},
                            .values = values,
                            .stopped = {&id, stop ? 1U : 0U}})
                    .ok());
  }
  outcome.result = solver->result();
  outcome.front = solver->front();
  return outcome;
}

TEST(EarlyStopping, SavesMostEpochsAndNeverReturnsAStoppedPoint) {
  for (const auto& [algorithm, budget] : {std::pair(Algorithm::kAdaptive, 300),
                                          std::pair(Algorithm::kAuto, 40)}) {
    const Options options = {.algorithm = algorithm,
                             .max_function_evaluations = budget,
                             .fun_val_check = true,
                             .early_stopping = true};
    const Outcome outcome = Train(Box(2, -3, 4), options, {Falling});
    EXPECT_LT(outcome.epochs, 0.7 * budget * kEpochs);
    EXPECT_EQ(outcome.result.funccount, budget);
    EXPECT_EQ(outcome.result.fval, Falling(outcome.result.x, kEpochs));
    EXPECT_LT(Sphere(outcome.result.x), 0.05);
    EXPECT_EQ(std::ranges::count(outcome.stopped, outcome.result.x), 0);
    EXPECT_EQ(Train(Box(2, -3, 4), options, {Falling}, /*reload=*/true).stopped,
              outcome.stopped);
  }
}

TEST(EarlyStopping, FollowsTheDirectionAndIsOffByDefault) {
  const Training rising = {
      [](Point x, int epoch) { return -Falling(x, epoch); }};
  Options options = {.maximize = true, .max_function_evaluations = 200};
  EXPECT_TRUE(Train(Box(2, -3, 4), options, rising).stopped.empty());
  options.early_stopping = true;
  const Outcome outcome = Train(Box(2, -3, 4), options, rising);
  EXPECT_GT(outcome.stopped.size(), 50);
  EXPECT_LT(Sphere(outcome.result.x), 0.1);
}

TEST(EarlyStopping, LearnsToWaitWhenCurvesCrossLate) {
  const Training crossing = {[](Point x, int epoch) {
    return epoch < 0.6 * kEpochs ? 100 - Sphere(x) : Sphere(x);
  }};
  const Outcome outcome = Train(
      Box(2, -3, 4), {.max_function_evaluations = 200, .early_stopping = true},
      crossing);
  EXPECT_GE(outcome.earliest_stop, 0.6 * kEpochs);
  EXPECT_LT(Sphere(outcome.result.x), 0.05);
}

TEST(EarlyStopping, SparesALeaderThatHasOneBadEpoch) {
  const Training jumpy = {[](Point x, int epoch) {
    const bool jump = Sphere(x) < 0.01 && epoch == kEpochs / 2;
    return Sphere(x) + (jump ? 5 : 0);
  }};
  const Outcome outcome =
      Train(Box(2, -3, 4),
            {.max_function_evaluations = 400, .early_stopping = true}, jumpy);
  EXPECT_LT(outcome.result.fval, 0.01);
}

TEST(EarlyStopping, SparesPointsThatAreGoodOnAnotherObjective) {
  // The loss falls with x1 and the cost rises, and x2 only does harm.
  Problem problem = Box(2, 0, 1);
  problem.objectives = {{"loss"}, {"cost"}};
  const Training training = {
      [](Point x, int epoch) { return 1 - x[0] + x[1] + 1.0 / epoch; },
      [](Point x) { return x[0]; }};
  const Outcome outcome = Train(problem,
                                {.swarm_size = 20,
                                 .max_function_evaluations = 300,
                                 .early_stopping = true,
                                 .early_stopping_objective = "loss"},
                                training);
  EXPECT_GT(outcome.stopped.size(), 20);
  int on_front = 0;
  for (const Numbers& x : outcome.stopped) on_front += x[1] == 0 ? 1 : 0;
  EXPECT_LE(on_front, outcome.stopped.size() / 10);
  EXPECT_GT(outcome.front.ids.size(), 20);
}

TEST(EarlyStopping, AStoppedIdMustBeToldWithNoValue) {
  Session session(Box(1, 0, 1), {}, {Sphere});
  const std::vector<int64_t> ids = {0};
  EXPECT_TRUE(absl::IsInvalidArgument(session.solver->Tell(
      {.ids = ids, .values = Numbers{1}, .stopped = ids})));
}

}  // namespace
}  // namespace volery::core::test
