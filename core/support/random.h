// A small generator whose draws are the same on every machine.

#ifndef VOLERY_CORE_SUPPORT_RANDOM_H_
#define VOLERY_CORE_SUPPORT_RANDOM_H_

#include <cmath>
#include <cstdint>

#include "core/support/portable_math.h"

namespace volery::core {

// SplitMix64's finalizer (Steele, Lea and Flood, 2014): a bijection that
// spreads every bit over the whole word.
constexpr uint64_t Mix(uint64_t word) {
  word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9;
  word = (word ^ (word >> 27)) * 0x94d049bb133111eb;
  return word ^ (word >> 31);
}

// SplitMix64. Every state is valid, so an Archive can load one unchecked.
class Random {
 public:
  // One seed gives unrelated draws for each `stream`.
  explicit Random(uint64_t seed = 0, uint64_t stream = 0)
      : state_(Mix(Mix(seed + kStep) + stream)) {}

  uint64_t Bits() { return Mix(state_ += kStep); }

  // In [0, 1).
  double Uniform() { return static_cast<double>(Bits() >> 11) * 0x1p-53; }

  // In [lower, upper], also when their difference overflows.
  double Uniform(double lower, double upper) {
    const double share = Uniform();
    const double value = lower * (1 - share) + upper * share;
    return value < lower ? lower : value > upper ? upper : value;
  }

  // In [0, count), for a positive count. The bias is at most count / 2^64.
  uint64_t Integer(uint64_t count) {
    return static_cast<uint64_t>((__uint128_t{Bits()} * count) >> 64);
  }

  // Standard normal, by Marsaglia's polar method.
  double Normal() {
    while (true) {
      const double a = 2 * Uniform() - 1;
      const double b = 2 * Uniform() - 1;
      const double square = a * a + b * b;
      if (square > 0 && square < 1) {
        return a * std::sqrt(-2 * Log(square) / square);
      }
    }
  }

 private:
  static constexpr uint64_t kStep = 0x9e3779b97f4a7c15;

  uint64_t state_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_SUPPORT_RANDOM_H_
