#include "core/support/portable_math.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace volery::core {
namespace {

// ln 2 in two parts. The first has 32 bits, so its multiples are exact.
constexpr double kLn2High = 0x1.62e42feep-1;
constexpr double kLn2Low = 0x1.a39ef35793c76p-33;

template <size_t kSize>
double Polynomial(const std::array<double, kSize>& terms, double x) {
  double sum = 0;
  for (const double term : terms) sum = sum * x + term;
  return sum;
}

}  // namespace

double Exp(double x) {
  if (std::isnan(x)) return x;
  x = std::clamp(x, -800.0, 800.0);
  const double twos = std::floor(x * std::numbers::log2e + 0.5);
  const double rest = (x - twos * kLn2High) - twos * kLn2Low;
  return std::ldexp(Polynomial(kExpSeries, rest), static_cast<int>(twos));
}

double Log(double x) {
  if (x == 0) return -std::numeric_limits<double>::infinity();
  if (x < 0) return std::numeric_limits<double>::quiet_NaN();
  if (!std::isfinite(x)) return x;
  int twos = 0;
  double rest = std::frexp(x, &twos);
  if (rest < std::numbers::sqrt2 / 2) {
    rest *= 2;
    --twos;
  }
  const double s = (rest - 1) / (rest + 1);
  const double log_rest = 2 * s * Polynomial(kAtanhSeries, s * s);
  return twos * kLn2High + (log_rest + twos * kLn2Low);
}

}  // namespace volery::core
