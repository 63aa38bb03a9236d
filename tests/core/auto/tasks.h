// The functions and problems on which `auto` is tested.

#ifndef VOLERY_TESTS_CORE_AUTO_TASKS_H_
#define VOLERY_TESTS_CORE_AUTO_TASKS_H_

#include <cmath>
#include <functional>
#include <numbers>
#include <vector>

#include "tests/core/auto/harness.h"

namespace volery::core {

inline double Square(double x) { return x * x; }

// No optimum below is at the center of its box.
inline double Shifted(Point x, size_t i) { return x[i] - 1 - 0.3 * (i % 7); }

inline double Sphere(Point x) {
  double sum = 0;
  for (size_t i = 0; i < x.size(); ++i) sum += Square(Shifted(x, i));
  return sum;
}

inline double Rosenbrock(Point x) {
  double sum = 0;
  for (size_t i = 0; i + 1 < x.size(); ++i) {
    sum += 100 * Square(x[i + 1] - Square(x[i])) + Square(x[i] - 1);
  }
  return sum;
}

inline double Ripple(double z) {
  return z * z + 10 * (1 - std::cos(2 * std::numbers::pi * z));
}

inline double Rastrigin(Point x) {
  double sum = 0;
  for (size_t i = 0; i < x.size(); ++i) sum += Ripple(Shifted(x, i));
  return sum;
}

// The sum of term(i, z[i]), where z is a reflection of x that mixes all axes.
inline Function Rotated(const std::function<double(size_t, double)>& term) {
  return [term](Point x) {
    double mean = 0;
    for (size_t i = 0; i < x.size(); ++i) mean += Shifted(x, i) / x.size();
    double sum = 0;
    for (size_t i = 0; i < x.size(); ++i) {
      sum += term(i, Shifted(x, i) - 2 * mean);
    }
    return sum;
  };
}

// Problem g06 of the CEC 2006 suite; its optimum is -6961.81388.
inline Task G06() {
  return {
      {{{13, 100}, {0, 100}}},
      [](Point x) { return std::pow(x[0] - 10, 3) + std::pow(x[1] - 20, 3); },
      {[](Point x) { return 100 - Square(x[0] - 5) - Square(x[1] - 5); },
       [](Point x) { return Square(x[0] - 6) + Square(x[1] - 5) - 82.81; }}};
}

// Its least value is 0. The best rate depends on the other variables.
inline Task Mixed() {
  return {{{{1e-6, 1, Kind::kReal, true},
            {1, 40, Kind::kInteger},
            {0, 6, Kind::kCategorical},
            {3, 3},
            {0, 4, Kind::kCategorical},
            {0, 1, Kind::kBinary},
            {}}},
          [](Point x) {
            const double costs[] = {3, 1, 4, 0, 5, 9, 2};
            return Square(std::log10(x[0]) + 2 + x[5] + x[1] / 20) +
                   Square(x[1] - 17) / 50 +
                   costs[static_cast<int>(x[2])] * (1 + x[4]) +
                   (x[4] == 2 ? 0 : 1) + (1 - x[5]) + Square(x[6] - 30) / 1e4;
          }};
}

}  // namespace volery::core

#endif  // VOLERY_TESTS_CORE_AUTO_TASKS_H_
