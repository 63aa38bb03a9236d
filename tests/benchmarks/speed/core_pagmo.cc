// The peer's side, apart because its headers are slow to compile.

#include <pagmo/algorithms/pso_gen.hpp>
#include <pagmo/population.hpp>
#include <pagmo/problem.hpp>
#include <utility>

#include "tests/benchmarks/speed/core_benchmark.h"

namespace volery::benchmark {
namespace {

struct SphereProblem {
  pagmo::vector_double fitness(const pagmo::vector_double& x) const {
    return {Sphere(x)};
  }
  std::pair<pagmo::vector_double, pagmo::vector_double> get_bounds() const {
    return {pagmo::vector_double(variables, -kBound),
            pagmo::vector_double(variables, kBound)};
  }

  int variables = 1;
};

}  // namespace

double TimePagmo(const Shape& shape, uint32_t seed) {
  pagmo::population population(SphereProblem{shape.variables}, shape.particles,
                               seed);
  pagmo::pso_gen algorithm(shape.iterations);
  algorithm.set_seed(seed);
  const double start = Microseconds();
  population = algorithm.evolve(std::move(population));
  return (Microseconds() - start) / shape.iterations;
}

}  // namespace volery::benchmark
