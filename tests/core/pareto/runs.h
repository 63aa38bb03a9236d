// Problems with several objectives, and ways to run a solver on them.

#ifndef VOLERY_TESTS_CORE_PARETO_RUNS_H_
#define VOLERY_TESTS_CORE_PARETO_RUNS_H_

#include <cmath>
#include <functional>
#include <memory>
#include <numbers>
#include <span>
#include <vector>

#include "core/resumable_solver.h"
#include "core/support/random.h"
#include "gtest/gtest.h"

namespace volery::core {

using Row = std::vector<double>;
using Point = std::span<const double>;

struct Task {
  Problem problem;
  std::function<Row(Point)> values;
  std::function<double(Point)> constraint = nullptr;
};

inline Problem UnitBox(size_t dimensions, size_t objectives) {
  return {.variables = std::vector<Variable>(dimensions, {0, 1}),
          .objectives = std::vector<Objective>(objectives)};
}

// Zitzler, Deb and Thiele (2000), numbers 1 to 4.
inline Task Zdt(int number, size_t dimensions) {
  using std::numbers::pi;
  return {
      UnitBox(dimensions, 2), [number](Point x) {
        double g = 1;
        for (const double v : x.subspan(1)) {
          const double z = 10 * v - 5;
          g += number == 4 ? 10 + z * z - 10 * std::cos(4 * pi * z)
                           : 9 * v / static_cast<double>(x.size() - 1);
        }
        const double r = x[0] / g;
        const double wave = number == 3 ? r * std::sin(10 * pi * x[0]) : 0;
        return Row{x[0], g * (1 - (number == 2 ? r * r : std::sqrt(r)) - wave)};
      }};
}

// Deb, Thiele, Laumanns and Zitzler (2005). The front of number 1 is where the
// values add up to a half, and that of number 2 is the unit sphere. Here the
// best distance variables are `best`, which they put at the center.
inline Task Dtlz(int number, size_t dimensions, size_t objectives,
                 double best = 0.5) {
  using std::numbers::pi;
  return {
      UnitBox(dimensions, objectives), [=](Point x) {
        double g = 0;
        for (const double v : x.subspan(objectives - 1)) {
          const double z = v - best;
          g += number == 1 ? 100 * (1 + z * z - std::cos(20 * pi * z)) : z * z;
        }
        Row values(objectives);
        double rest = (1 + g) / (number == 1 ? 2 : 1);
        for (size_t k = 0; k + 1 < objectives; ++k) {
          values[k] = rest * (number == 1 ? 1 - x[k] : std::sin(x[k] * pi / 2));
          rest *= number == 1 ? x[k] : std::cos(x[k] * pi / 2);
        }
        values.back() = rest;
        return values;
      }};
}

inline std::unique_ptr<ResumableSolver> Start(const Task& task,
                                              const Options& options) {
  auto solver = ResumableSolver::Create(task.problem, options);
  EXPECT_TRUE(solver.ok()) << solver.status();
  return *std::move(solver);
}

// Evaluates the points of these ids, and appends them to `history`.
inline absl::Status Answer(const Task& task, ResumableSolver& solver,
                           const std::vector<int64_t>& ids,
                           std::vector<Row>& history) {
  Row values;
  Row constraints;
  for (const int64_t id : ids) {
    const Point x = solver.Point(id);
    history.emplace_back(x.begin(), x.end());
    for (const double value : task.values(x)) values.push_back(value);
    if (task.constraint) constraints.push_back(task.constraint(x));
  }
  return solver.Tell({ids, values, constraints});
}

// Runs to the end, and returns the points that were evaluated.
inline std::vector<Row> Finish(const Task& task, ResumableSolver& solver) {
  std::vector<Row> history;
  while (!solver.done()) {
    const absl::Status status =
        Answer(task, solver, solver.WaitingIds(), history);
    EXPECT_TRUE(status.ok()) << status;
    if (!status.ok()) break;
  }
  return history;
}

inline std::vector<Row> Rows(const Row& table, size_t width) {
  std::vector<Row> rows;
  for (auto row = table.begin(); row != table.end(); row += width) {
    rows.emplace_back(row, row + width);
  }
  return rows;
}

}  // namespace volery::core

#endif  // VOLERY_TESTS_CORE_PARETO_RUNS_H_
