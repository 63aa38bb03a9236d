// Facts about a problem's variables.

#ifndef VOLERY_CORE_SPACE_SPACE_H_
#define VOLERY_CORE_SPACE_SPACE_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "volery/core/problem.h"

namespace volery::core {

// Refuses malformed variables and objectives. A lower bound above its upper
// bound passes, since that is exit flag -2 and no error.
absl::Status CheckProblem(const Problem& problem);

// Makes each bound a value that its variable takes: 0 and 1 for a binary that
// has none, and the last step for one with steps. The rest of the core works on
// such problems.
Problem WithExactBounds(Problem problem);

std::string VariableName(const Problem& problem, size_t index);
std::string ObjectiveName(const Problem& problem, size_t index);
std::optional<size_t> FindObjective(const Problem& problem,
                                    std::string_view name);

// Whether the variable takes every number between its bounds.
inline bool IsContinuous(const Variable& variable) {
  return variable.kind == Variable::Kind::kReal && variable.step == 0;
}

// For a variable with steps: how many lead from its lower bound to the value
// nearest to `value`, and the value that so many lead to. That is the double
// nearest to the decimal number, so three steps of 0.1 are 0.3.
double StepsTo(const Variable& variable, double value);
double AfterSteps(const Variable& variable, double steps);

// The finite value nearest to `value` that the variable can take.
double NearestLegal(const Variable& variable, double value);

// Whether row-major `points` hold only values that their variables can take.
bool AreLegal(const Problem& problem, std::span<const double> points);

// The number of different points: infinite if a continuous variable is free.
// It may be too high if conditions link very many variables.
double CountPoints(const Problem& problem);

// The variables of a problem, with the conditions between them.
class Space {
 public:
  explicit Space(const Problem& problem);

  const std::vector<Variable>& variables() const { return variables_; }
  bool has_conditions() const { return !conditional_.empty(); }
  // The variables that have conditions, each after those that it depends on.
  // Any that depend on themselves are missing.
  const std::vector<size_t>& conditional() const { return conditional_; }

  // For each variable, whether it is active at the point.
  std::vector<uint8_t> Active(std::span<const double> point) const;
  // Gives inactive variables their one value, so that they tell no two points
  // apart.
  void ClearInactive(std::span<double> point) const;
  // Makes a point legal, and clears its inactive variables.
  void Legalize(std::span<double> point) const;
  // The same, or false if an active variable would change by more than a
  // rounding error.
  bool Fit(std::span<double> point) const;

 private:
  std::vector<Variable> variables_;
  std::vector<size_t> conditional_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_SPACE_SPACE_H_
