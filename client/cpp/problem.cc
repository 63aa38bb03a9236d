// The helpers for making and reading a problem.

#include <algorithm>
#include <string>

#include "absl/strings/str_cat.h"
#include "volery/client.h"

namespace volery {
namespace {

// The index of the variable with this name, or -1.
int FindVariable(const v1::Problem& problem, const std::string& name) {
  for (int i = 0; i < problem.variables_size(); ++i) {
    const std::string& given = problem.variables(i).name();
    if (name == (given.empty() ? absl::StrCat("x", i + 1) : given)) return i;
  }
  return -1;
}

// Whether `value` of `variable` is `wanted`.
bool Matches(const v1::Variable& variable, double value,
             const v1::Choice& wanted) {
  if (variable.has_categorical()) {
    const auto& choices = variable.categorical().choices();
    return value >= 0 && value < choices.size() &&
           choices[static_cast<int>(value)].SerializeAsString() ==
               wanted.SerializeAsString();
  }
  if (wanted.has_boolean()) return value == (wanted.boolean() ? 1 : 0);
  if (wanted.has_real()) return value == wanted.real();
  return wanted.has_integer() && value == static_cast<double>(wanted.integer());
}

}  // namespace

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
  if (index >= problem.variables_size()) return true;
  // Every condition of the variable, and of those that it depends on, holds.
  std::vector<int> chain = {index};
  for (size_t next = 0; next < chain.size(); ++next) {
    for (const v1::Condition& when : problem.variables(chain[next]).when()) {
      const int parent = FindVariable(problem, when.variable());
      if (parent < 0 || parent >= std::ssize(x) ||
          std::ranges::none_of(when.values(), [&](const v1::Choice& wanted) {
            return Matches(problem.variables(parent), x[parent], wanted);
          })) {
        return false;
      }
      if (std::ranges::count(chain, parent) == 0) chain.push_back(parent);
    }
  }
  return true;
}

}  // namespace volery
