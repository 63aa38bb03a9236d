// The search space of an in-process solver.

#ifndef VOLERY_CORE_PROBLEM_H_
#define VOLERY_CORE_PROBLEM_H_

#include <cstddef>
#include <limits>
#include <string>
#include <vector>

namespace volery::core {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Holds where another variable is active and has one of some values.
struct Condition {
  // The index of a categorical, integer or binary variable.
  size_t variable = 0;
  std::vector<double> values = {};
};

// One dimension. In a point, an integer is a whole number, a category is its
// index (`lower` is 0 and `upper` the last index), and a binary is 0 or 1.
struct Variable {
  enum class Kind { kReal, kInteger, kCategorical, kBinary };

  // Both ends belong to the range. Equal ends fix the variable.
  double lower = -kInfinity;
  double upper = kInfinity;
  Kind kind = Kind::kReal;
  // Search the logarithm. For reals and integers with finite, positive bounds.
  bool log = false;
  // Used in messages. Empty means x1, x2, ... by position.
  std::string name = {};
  // If positive, a real or integer takes only `lower` plus multiples of it.
  double step = 0;
  // The variable is active only where all of these hold. An inactive variable
  // always has the same legal value, which means nothing.
  std::vector<Condition> when = {};
};

// One of several values that an evaluation gives.
struct Objective {
  // Used in messages and options. Empty means f1, f2, ... by position.
  std::string name = {};
  bool maximize = false;
};

struct Problem {
  std::vector<Variable> variables;
  // Whether constraints are reported with each value.
  bool constrained = false;
  // None for a single objective; otherwise at least two.
  std::vector<Objective> objectives = {};
};

}  // namespace volery::core

#endif  // VOLERY_CORE_PROBLEM_H_
