// Runs a local method on a test function, checking each point on the way.

#ifndef VOLERY_TESTS_CORE_HYBRID_HARNESS_H_
#define VOLERY_TESTS_CORE_HYBRID_HARNESS_H_

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "core/methods/scripted/scripted_method.h"
#include "volery/core/problem.h"

namespace volery::core {

using Point = std::span<const double>;
using Function = std::function<double(Point)>;

inline constexpr double kEqualityTolerance = 1e-6;

inline double Square(double value) { return value * value; }

inline double Rosenbrock(Point x) {
  double sum = 0;
  for (size_t i = 1; i < x.size(); ++i) {
    sum += 100 * Square(x[i] - Square(x[i - 1])) + Square(1 - x[i - 1]);
  }
  return sum;
}

inline Problem Box(size_t nvars, double limit = kInfinity) {
  return {std::vector<Variable>(nvars, {-limit, limit})};
}

struct Harness {
  Problem problem;
  Function objective;
  std::vector<Function> constraints = {};
  std::vector<Function> equalities = {};

  Score best = {};
  std::vector<double> best_point = {};
  std::vector<size_t> round_sizes = {};
  int64_t evaluations = 0;

  // Evaluates the method's round and tells it the outcome.
  void Step(ScriptedMethod& local) {
    const size_t nvars = problem.variables.size();
    const Point round = local.rows();
    std::vector<Score> scores;
    std::vector<double> constraint_values, equality_values;
    for (size_t row = 0; row < round.size(); row += nvars) {
      const Point x = round.subspan(row, nvars);
      ExpectInBounds(x);
      Score& score = scores.emplace_back(Score{objective(x)});
      for (const Function& constraint : constraints) {
        constraint_values.push_back(constraint(x));
        score.violation += std::max(constraint_values.back(), 0.0);
      }
      for (const Function& equality : equalities) {
        equality_values.push_back(equality(x));
        score.violation += std::max(
            std::abs(equality_values.back()) - kEqualityTolerance, 0.0);
      }
      if (IsBetter(score, best)) {
        best = score;
        best_point.assign(x.begin(), x.end());
      }
    }
    round_sizes.push_back(scores.size());
    evaluations += scores.size();
    local.EndRound({scores, constraint_values, equality_values});
  }

  void Finish(ScriptedMethod& local) {
    while (!local.rows().empty()) Step(local);
  }

  void ExpectInBounds(Point x) const {
    EXPECT_TRUE(std::ranges::equal(
        x, problem.variables, [](double value, const Variable& variable) {
          return std::isfinite(value) && variable.lower <= value &&
                 value <= variable.upper;
        }));
  }
};

}  // namespace volery::core

#endif  // VOLERY_TESTS_CORE_HYBRID_HARNESS_H_
