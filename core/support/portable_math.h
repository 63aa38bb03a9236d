// Elementary functions made of exactly rounded operations. The C library's
// differ in the last bit between versions and processors, which would make a
// run depend on the machine that resumes it.

#ifndef VOLERY_CORE_SUPPORT_PORTABLE_MATH_H_
#define VOLERY_CORE_SUPPORT_PORTABLE_MATH_H_

namespace volery::core {

// Both are within a few units in the last place, and treat zero, infinities
// and NaN as std::exp and std::log do.
double Exp(double x);
double Log(double x);

}  // namespace volery::core

#endif  // VOLERY_CORE_SUPPORT_PORTABLE_MATH_H_
