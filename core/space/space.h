// Facts about a problem's variables.

#ifndef VOLERY_CORE_SPACE_SPACE_H_
#define VOLERY_CORE_SPACE_SPACE_H_

#include <cstddef>
#include <span>
#include <string>

#include "absl/status/status.h"
#include "volery/core/problem.h"

namespace volery::core {

// Refuses malformed variables. A lower bound above its upper bound passes,
// since that is exit flag -2 and no error.
absl::Status CheckProblem(const Problem& problem);

// Gives binary variables that have no bounds their range of 0 to 1.
Problem WithBinaryBounds(Problem problem);

std::string VariableName(const Problem& problem, size_t index);

// The number of different points: infinite if any real variable is free.
double CountPoints(const Problem& problem);

// The finite value nearest to `value` that the variable can take.
double NearestLegal(const Variable& variable, double value);

// Whether row-major `points` hold only values that their variables can take.
bool AreLegal(const Problem& problem, std::span<const double> points);

}  // namespace volery::core

#endif  // VOLERY_CORE_SPACE_SPACE_H_
