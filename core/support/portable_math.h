// Elementary functions made of exactly rounded operations. The C library's
// differ in the last bit between versions and processors, which would make a
// run depend on the machine that resumes it.

#ifndef VOLERY_CORE_SUPPORT_PORTABLE_MATH_H_
#define VOLERY_CORE_SUPPORT_PORTABLE_MATH_H_

#include <array>

namespace volery::core {

// 1 / k!, from k = 13 down to 0.
inline constexpr auto kExpSeries = [] {
  std::array<double, 14> terms = {};
  double factorial = 1;
  for (int k = 0; k < 14; factorial *= ++k) terms[13 - k] = 1 / factorial;
  return terms;
}();

// 1 / (2 k + 1), from k = 10 down to 0: atanh(s) / s as a series in s^2.
inline constexpr auto kAtanhSeries = [] {
  std::array<double, 11> terms = {};
  for (int k = 0; k < 11; ++k) terms[10 - k] = 1.0 / (2 * k + 1);
  return terms;
}();

// Both are within a few units in the last place, and treat zero, infinities
// and NaN as std::exp and std::log do.
double Exp(double x);
double Log(double x);

}  // namespace volery::core

#endif  // VOLERY_CORE_SUPPORT_PORTABLE_MATH_H_
