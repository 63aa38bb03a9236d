// The helpers for making and reading a problem.

#include "proto/format/point.h"
#include "volery/client.h"

namespace volery {

v1::Problem Box(int nvars, const std::vector<double>& lb,
                const std::vector<double>& ub) {
  v1::Problem problem;
  problem.set_nvars(nvars);
  problem.mutable_lb()->Assign(lb.begin(), lb.end());
  problem.mutable_ub()->Assign(ub.begin(), ub.end());
  return problem;
}

bool IsActive(const v1::Problem& problem, std::span<const double> x,
              int index) {
  return index >= 0 && index < std::ssize(x) &&
         format::ActiveVariables(problem, x)[index];
}

}  // namespace volery
