// What every method for several answers must bear: an awkward space, failures,
// values in any order, known points, and restarts.

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "core/support/random.h"
#include "gtest/gtest.h"
#include "tests/core/pareto/runs.h"

namespace volery::core {
namespace {

using Kind = Variable::Kind;

struct Case {
  const char* name;
  Algorithm algorithm;
  size_t objectives;
  int64_t budget;
};

// The second category is the best, and the first fails at times.
Task Awkward(size_t objectives, bool constrained) {
  Task task;
  task.problem.variables = {
      {-1, 2},
      {1e-3, 10, Kind::kReal, /*log=*/true},
      {0, 9, Kind::kInteger},
      {0, 2, Kind::kCategorical},
      {.lower = 0, .upper = 1, .when = {{3, {1}}}},
      {4, 4},
  };
  task.problem.objectives.resize(objectives > 1 ? objectives : 0);
  task.problem.constrained = constrained;
  if (constrained) task.constraint = [](Point x) { return x[1] - x[0] - 1; };
  task.values = [objectives](Point x) {
    const double shared = std::pow(std::log10(x[1]) + 1, 2) +
                          std::pow(x[2] - 3, 2) / 9 +
                          (x[3] == 1 ? std::pow(x[4] - 0.6, 2) : 1);
    Row values;
    for (size_t k = 0; k < objectives; ++k) {
      values.push_back(shared +
                       std::pow(x[0] - 0.5 * static_cast<double>(k), 2));
    }
    if (x[3] == 0 && x[2] > 6) values.back() = std::nan("");
    if (x[3] == 2 && x[2] > 7) values.back() = kInfinity;
    return values;
  };
  return task;
}

class Methods : public testing::TestWithParam<Case> {
 protected:
  static Options Settings(Update update) {
    const Case& c = GetParam();
    Options options = {.algorithm = c.algorithm,
                       .seed = 3,
                       .update = update,
                       .max_function_evaluations = c.budget};
    (c.algorithm == Algorithm::kAuto ? options.parallelism
                                     : options.swarm_size) =
        c.algorithm == Algorithm::kAuto ? 4 : 20;
    if (c.objectives == 1) options.optima = 3;
    return options;
  }

  // Answers one waiting point, drawn at random.
  static absl::Status Step(const Task& task, ResumableSolver& solver,
                           Random& random, std::vector<Row>& history) {
    const std::vector<int64_t> ids = solver.WaitingIds();
    if (ids.empty()) return absl::InternalError("nothing waits");
    return Answer(task, solver, {ids[random.Integer(ids.size())]}, history);
  }
};

TEST_P(Methods, SolveAnAwkwardProblemAndResumeExactly) {
  for (const Update update : {Update::kSynchronous, Update::kAsynchronous}) {
    const Task task =
        Awkward(GetParam().objectives, update == Update::kAsynchronous);
    const Options options = Settings(update);
    const auto run = [&](bool restarts) {
      auto solver = Start(task, options);
      Random random(1);
      std::vector<Row> history;
      while (!solver->done() && Step(task, *solver, random, history).ok()) {
        if (!restarts || history.size() % (GetParam().budget / 21) != 0)
          continue;
        solver = *ResumableSolver::Load(task.problem, options, solver->Save());
      }
      const Result result = solver->result();
      EXPECT_EQ(result.funccount, GetParam().budget);
      EXPECT_TRUE(result.feasible);
      EXPECT_LT(result.fval, GetParam().budget > 100 ? 0.1 : 1.5);
      return history;
    };
    std::vector<Row> history = run(false);
    EXPECT_TRUE(history == run(true));
    for (Row& x : history) ASSERT_TRUE(FitPoint(task.problem, x));
  }
}

TEST_P(Methods, GoOnWhenEveryEvaluationFailsOrIsStopped) {
  const Task task = Awkward(GetParam().objectives, false);
  const auto solver = Start(task, Settings(Update::kAsynchronous));
  for (int64_t i = 0; i < 30 && !solver->done(); ++i) {
    const std::vector<int64_t> ids = {solver->WaitingIds()[0]};
    const Row values(GetParam().objectives, std::nan(""));
    ASSERT_TRUE(solver
                    ->Tell({.ids = ids,
                            .values = values,
                            .stopped = std::span(ids).first(i % 2)})
                    .ok());
  }
  Finish(task, *solver);
  EXPECT_EQ(solver->result().funccount, GetParam().budget);
  EXPECT_TRUE(std::isfinite(solver->result().fval));
}

TEST_P(Methods, SearchOnFromAKnownPoint) {
  // A well that no search would find unaided, with the point at its side.
  const size_t objectives = GetParam().objectives;
  const Task task = {
      UnitBox(3, objectives > 1 ? objectives : 0), [&](Point x) {
        const double r = std::hypot(x[0] - 0.9, x[1] - 0.1, x[2] - 0.8);
        return Row(objectives,
                   std::min(r, GetParam().budget > 100 ? 0.02 : 0.2));
      }};
  const auto solver = Start(task, Settings(Update::kSynchronous));
  const Row x = {GetParam().budget > 100 ? 0.91 : 0.99, 0.1, 0.8};
  ASSERT_TRUE(solver->Add({x, task.values(x)}, /*unseen=*/true).ok());
  Finish(task, *solver);
  EXPECT_LT(solver->result().fval, 0.9 * task.values(x)[0]);
}

TEST_P(Methods, SurviveDamagedState) {
  const Task task = Awkward(GetParam().objectives, false);
  const Options options = Settings(Update::kAsynchronous);
  const auto original = Start(task, options);
  Random random(2);
  std::vector<Row> history;
  while (history.size() < GetParam().budget / 4) {
    ASSERT_TRUE(Step(task, *original, random, history).ok());
  }
  const std::string state = original->Save();
  int loaded = 0;
  for (int trial = 0; trial < (GetParam().budget > 100 ? 400 : 30); ++trial) {
    std::string damaged = state;
    damaged[random.Integer(damaged.size())] = static_cast<char>(random.Bits());
    auto solver = ResumableSolver::Load(task.problem, options, damaged);
    if (!solver.ok()) continue;
    ++loaded;
    for (int i = 0; i < GetParam().budget / 40 && !(*solver)->done(); ++i) {
      if (!Step(task, **solver, random, history).ok()) break;
    }
  }
  EXPECT_GT(loaded, 0);
}

INSTANTIATE_TEST_SUITE_P(
    , Methods,
    testing::Values(Case{"smpso", Algorithm::kSmpso, 2, 1'500},
                    Case{"portfolio", Algorithm::kAuto, 4, 1'500},
                    Case{"model", Algorithm::kAuto, 2, 44},
                    Case{"optima", Algorithm::kAuto, 1, 1'500}),
    [](const auto& info) { return info.param.name; });

}  // namespace
}  // namespace volery::core
