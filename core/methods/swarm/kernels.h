// The loops of a swarm, vectorized for the processor that runs them. They use
// only exactly rounded operations, so every SIMD width gives the same bits.
// None reads or writes past the elements that it is given.

#ifndef VOLERY_CORE_METHODS_SWARM_KERNELS_H_
#define VOLERY_CORE_METHODS_SWARM_KERNELS_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace volery::core {

// A draw is a whole number in [0, 2^31); times this, it is uniform in [0, 1).
inline constexpr double kDrawScale = 0x1p-31;

// Sixteen xoshiro128+ generators (Blackman and Vigna, 2018), word by word.
inline constexpr size_t kGeneratorLanes = 16;
using GeneratorState = std::array<std::array<uint32_t, kGeneratorLanes>, 4>;

// Writes `steps` times one draw of each generator in turn.
void Generate(GeneratorState& state, size_t steps, int32_t* draws);

// Sets counts[i] to the number of `keys` that are less than queries[i].
void CountLess(std::span<const double> keys, std::span<const double> queries,
               int64_t* counts);

// Finite limits for each column. A coordinate that passes one, or overflows,
// stops there with no velocity.
struct Limits {
  const double* lower;
  const double* upper;
  const double* speed;  // Null if there is no velocity limit.
  bool is_uniform;  // Whether all columns have the same `lower` and `upper`.
};

// Some adjacent columns of one particle.
struct Row {
  size_t size;
  double* x;
  double* v;
};

// The first `columns` columns of row-major matrices that are `stride` wide.
struct Matrices {
  size_t columns;
  size_t stride;
  double* x;
  double* v;
  const double* p;
  bool is_large;  // Whether they outgrow the caches, so that prefetching pays.
};

struct Weights {
  double inertia;
  double self;
  double social;
};

// For each mover: v = inertia v + self u1 (p - x) + social u2 (g - x), where g
// is its guide's p, and then as Advance. A mover takes a row of draws for u1
// and then one for u2.
void Fly(const Matrices& swarm, std::span<const int32_t> movers,
         const int32_t* guides, const Weights& weights, const Limits& limits,
         const int32_t* draws);

// v = inertia v + weight u (target - x). Takes a row of draws.
void Pull(const Row& row, double inertia, double weight, const double* target,
          const int32_t* draws);

// Limits v, adds it to x, and limits x.
void Advance(const Row& row, const Limits& limits);

// x ~ Normal((p + g) / 2, |p - g|), limited. Takes two rows of draws, for the
// radius and the angle of the Box-Muller transform.
void SampleNormal(const Row& row, const double* p, const double* g,
                  const Limits& limits, const int32_t* draws);

// Limits v, and sets x to 1 with probability 1 / (1 + exp(-v)), or else to 0.
// Takes a row of draws.
void SampleBits(const Row& row, const double* speed, const int32_t* draws);

// Whether lower <= x <= upper in every column.
bool IsWithin(std::span<const double> x, const double* lower,
              const double* upper);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SWARM_KERNELS_H_
