// The search space of an in-process solver.

#ifndef VOLERY_CORE_PROBLEM_H_
#define VOLERY_CORE_PROBLEM_H_

#include <limits>
#include <string>
#include <vector>

namespace volery::core {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// One dimension. In a point, an integer is a whole number, a category is its
// index (`lower` is 0 and `upper` the last index), and a binary is 0 or 1.
struct Variable {
  enum class Kind { kReal, kInteger, kCategorical, kBinary };

  // Both ends belong to the range. Equal ends fix the variable.
  double lower = -kInfinity;
  double upper = kInfinity;
  Kind kind = Kind::kReal;
  // Search the logarithm. For real variables with finite, positive bounds.
  bool log = false;
  // Used in messages. Empty means x1, x2, ... by position.
  std::string name = {};
};

struct Problem {
  std::vector<Variable> variables;
  // Whether constraints are reported with each value.
  bool constrained = false;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_PROBLEM_H_
