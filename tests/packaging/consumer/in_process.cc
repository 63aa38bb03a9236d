#include <cstdio>

#include "volery/core/solver.h"

int main() {
  volery::core::Problem problem;
  problem.variables.assign(2, {.lower = -5, .upper = 5});
  const auto result = volery::core::Minimize(
      [](std::span<const double> x) {
        return (x[0] - 1) * (x[0] - 1) + (x[1] - 3) * (x[1] - 3);
      },
      problem, {.seed = 1});
  std::printf("[%.17g, %.17g]\n", result.value().x[0], result.value().x[1]);
}
