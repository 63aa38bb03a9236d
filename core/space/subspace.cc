#include "core/space/subspace.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/space/space.h"
#include "core/support/portable_math.h"

namespace volery::core {
namespace {

double DefaultScale(const Variable& variable, double value) {
  const double magnitude = variable.log ? 1 : std::max(std::abs(value), 1.0);
  return std::min(magnitude, AxisWidth(variable));
}

}  // namespace

std::vector<size_t> FreeRealVariables(const Problem& problem) {
  std::vector<size_t> free;
  for (size_t i = 0; i < problem.variables.size(); ++i) {
    const Variable& variable = problem.variables[i];
    if (IsContinuous(variable) && AxisWidth(variable) > 0) {
      free.push_back(i);
    }
  }
  return free;
}

double AxisWidth(const Variable& variable) {
  return variable.log ? Log(variable.upper) - Log(variable.lower)
                      : variable.upper - variable.lower;
}

Subspace::Subspace(const Problem& problem, std::span<const double> start,
                   std::span<const size_t> free, std::span<const double> scales)
    : start_(start.begin(), start.end()) {
  for (size_t axis = 0; axis < free.size(); ++axis) {
    const Variable& variable = problem.variables[free[axis]];
    axes_.push_back({.variable = free[axis],
                     .log = variable.log,
                     .scale = scales.empty()
                                  ? DefaultScale(variable, start[free[axis]])
                                  : scales[axis],
                     .least_value = variable.lower,
                     .greatest_value = variable.upper});
    axes_[axis].lower = Coordinate(axis, variable.lower);
    axes_[axis].upper = Coordinate(axis, variable.upper);
  }
}

double Subspace::Value(size_t axis, double coordinate) const {
  const Axis& a = axes_[axis];
  const double origin = start_[a.variable];
  if (coordinate == 0) return origin;
  if (coordinate <= a.lower) return a.least_value;
  if (coordinate >= a.upper) return a.greatest_value;
  const double shift = coordinate * a.scale;
  return std::clamp(a.log ? origin * Exp(shift) : origin + shift, a.least_value,
                    a.greatest_value);
}

double Subspace::Coordinate(size_t axis, double value) const {
  const Axis& a = axes_[axis];
  const double origin = start_[a.variable];
  return (a.log ? Log(value) - Log(origin) : value - origin) / a.scale;
}

std::vector<double> Subspace::Point(std::span<const double> coordinates) const {
  std::vector<double> point = start_;
  for (size_t axis = 0; axis < size(); ++axis) {
    point[variable(axis)] = Value(axis, coordinates[axis]);
  }
  return point;
}

double Subspace::RelativeStep(size_t axis, double value, double share) const {
  constexpr double kLeastShare = 64 * std::numeric_limits<double>::epsilon();
  const Axis& a = axes_[axis];
  const double magnitude = (a.log ? 1 : std::abs(value)) / a.scale;
  const double typical = std::max(std::min(magnitude, a.upper - a.lower), 1.0);
  return std::max(share * typical, kLeastShare * magnitude);
}

}  // namespace volery::core
