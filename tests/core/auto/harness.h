// Runs `auto` on a task and records what it did.

#ifndef VOLERY_TESTS_CORE_AUTO_HARNESS_H_
#define VOLERY_TESTS_CORE_AUTO_HARNESS_H_

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "core/resumable_solver.h"

namespace volery::core {

using Kind = Variable::Kind;
using Point = std::span<const double>;
using Function = std::function<double(Point)>;

struct Task {
  Problem problem;
  Function objective;
  std::vector<Function> constraints = {};
  std::vector<Function> equalities = {};
};

struct Trace {
  Result result;
  std::vector<double> points;
  std::vector<size_t> batches;
  std::vector<std::string> stages;       // Of each iteration.
  std::map<std::string, int64_t> spent;  // By stage.
};

inline Problem Box(int size, double lower, double upper) {
  return {std::vector<Variable>(size, {lower, upper})};
}

inline Options Auto(int64_t budget, uint64_t seed = 1, int parallelism = 1) {
  return {.algorithm = Algorithm::kAuto,
          .seed = seed,
          .parallelism = parallelism,
          .max_function_evaluations = budget};
}

inline bool IsLegal(const Variable& variable, double x) {
  return std::isfinite(x) && x >= variable.lower && x <= variable.upper &&
         (variable.kind == Kind::kReal || x == std::round(x));
}

inline void Answer(const Task& task, Solver& solver, Trace& trace) {
  const std::vector<Variable>& variables = task.problem.variables;
  const Batch batch = solver.Ask();
  std::vector<double> values, constraints, equalities;
  for (size_t k = 0; k < batch.ids.size(); ++k) {
    const Point x =
        batch.points.subspan(k * variables.size(), variables.size());
    EXPECT_TRUE(
        std::equal(variables.begin(), variables.end(), x.begin(), IsLegal));
    values.push_back(task.objective(x));
    for (const Function& g : task.constraints) constraints.push_back(g(x));
    for (const Function& h : task.equalities) equalities.push_back(h(x));
  }
  trace.points.insert(trace.points.end(), batch.points.begin(),
                      batch.points.end());
  trace.batches.push_back(values.size());
  const auto note = [&](const OptimValues& progress) {
    if (progress.state == OptimValues::State::kDone) return false;
    trace.stages.emplace_back(progress.stage);
    trace.spent[trace.stages.back()] +=
        progress.funccount - trace.result.funccount;
    trace.result.funccount = progress.funccount;
    return false;
  };
  EXPECT_TRUE(
      solver.Tell({batch.ids, values, constraints, equalities}, note).ok());
}

// Before every `reload_period`th batch, the solver is saved and loaded.
inline Trace Solve(Task task, const Options& options,
                   size_t reload_period = 0) {
  task.problem.constrained =
      !task.constraints.empty() || !task.equalities.empty();
  auto solver = ResumableSolver::Create(task.problem, options).value();
  Trace trace;
  while (!solver->done() && !testing::Test::HasFailure()) {
    if (reload_period > 0 && trace.batches.size() % reload_period == 0) {
      solver =
          ResumableSolver::Load(task.problem, options, solver->Save()).value();
    }
    Answer(task, *solver, trace);
  }
  trace.result = solver->result();
  return trace;
}

// How many of five seeds end feasible and at or below `goal`.
inline int Successes(const Task& task, int64_t budget, double goal,
                     int parallelism = 1) {
  int successes = 0;
  for (int seed = 0; seed < 5; ++seed) {
    Options options = Auto(budget, seed, parallelism);
    options.objective_limit = goal;
    const Result result = Solve(task, options).result;
    successes += result.feasible && result.fval <= goal ? 1 : 0;
  }
  return successes;
}

}  // namespace volery::core

#endif  // VOLERY_TESTS_CORE_AUTO_HARNESS_H_
