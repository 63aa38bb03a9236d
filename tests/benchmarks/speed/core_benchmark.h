// What both sides of the in-process benchmark share.

#ifndef VOLERY_TESTS_BENCHMARKS_SPEED_CORE_BENCHMARK_H_
#define VOLERY_TESTS_BENCHMARKS_SPEED_CORE_BENCHMARK_H_

#include <cstdint>
#include <span>

namespace volery::benchmark {

inline constexpr double kBound = 5;

struct Shape {
  int particles;
  int variables;
  int iterations;
};

// The objective of both sides.
double Sphere(std::span<const double> x);

// The processor time of this thread, which other processes disturb least.
double Microseconds();

// Microseconds an iteration of pagmo's `pso_gen`, without its set-up.
double TimePagmo(const Shape& shape, uint32_t seed);

}  // namespace volery::benchmark

#endif  // VOLERY_TESTS_BENCHMARKS_SPEED_CORE_BENCHMARK_H_
