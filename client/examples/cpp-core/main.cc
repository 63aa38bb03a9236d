// Minimizes Rosenbrock's function in this process, with no server: ask for
// points, evaluate them in any way, and tell their values.

#include <cstdio>
#include <iostream>
#include <span>
#include <vector>

#include "volery/core/solver.h"

namespace {

constexpr size_t kNvars = 4;

double Rosenbrock(std::span<const double> x) {
  double sum = 0;
  for (size_t i = 1; i < x.size(); ++i) {
    const double a = x[i] - x[i - 1] * x[i - 1];
    const double b = 1 - x[i - 1];
    sum += 100 * a * a + b * b;
  }
  return sum;
}

absl::StatusOr<volery::core::Result> Optimize() {
  volery::core::Problem problem;
  problem.variables.assign(kNvars, {.lower = -5, .upper = 5});
  const auto created = volery::core::Solver::Create(problem, {.seed = 1});
  if (!created.ok()) return created.status();
  volery::core::Solver& solver = **created;
  while (!solver.done()) {
    const volery::core::Batch batch = solver.Ask();
    std::vector<double> values;
    for (size_t row = 0; row < batch.points.size(); row += kNvars) {
      values.push_back(Rosenbrock(batch.points.subspan(row, kNvars)));
    }
    absl::Status status = solver.Tell({.ids = batch.ids, .values = values});
    if (!status.ok()) return status;
  }
  return solver.result();
}

}  // namespace

int main() {
  const absl::StatusOr<volery::core::Result> result = Optimize();
  if (!result.ok()) {
    std::cerr << result.status() << '\n';
    return 1;
  }
  std::printf("x =");
  for (double value : result->x) std::printf(" %.17g", value);
  std::printf("\nfval = %.17g\n", result->fval);
  std::cout << "funccount = " << result->funccount << '\n';
}
