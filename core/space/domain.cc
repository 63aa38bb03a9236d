#include "core/space/domain.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/support/portable_math.h"

namespace volery::core {
namespace {

using Limits = std::numeric_limits<double>;

constexpr double kDefaultSpan = 2000;
// How many unit ranges away an unbounded variable may go.
constexpr double kFar = 1e30;
// Past this, doubles skip whole numbers.
constexpr double kLargestInteger = 0x1p53;

// Like std::clamp, and NaN becomes `lower`.
double Confine(double value, double lower, double upper) {
  return value > lower ? std::min(value, upper) : lower;
}

// A value on the scale along which its variable is searched.
double Straighten(const Variable& variable, double value) {
  if (variable.step > 0) return StepsTo(variable, value);
  return variable.log ? Log(value) : value;
}

}  // namespace

double Axis::Snap(double coordinate) const {
  if (log_width > 0) {
    const double whole = std::round(Exp(log_origin + log_width * coordinate));
    coordinate = (Log(whole) - log_origin) / log_width;
  } else if (!real()) {
    coordinate = std::round(coordinate / step) * step;
  }
  return Confine(coordinate, lower, upper);
}

double Axis::StepAt(double coordinate) const {
  if (log_width == 0) return step;
  const double whole = std::round(Exp(log_origin + log_width * coordinate));
  return std::max(Log(1 + 1 / whole) / log_width, step);
}

double Axis::Resolution(double coordinate) const {
  return 64 * Limits::epsilon() * (std::abs(coordinate) + grain);
}

Domain::Domain(const Problem& problem, std::span<const double> spans)
    : space_(problem), variables_(problem.variables) {
  for (int i = 0; i < std::ssize(variables_); ++i) {
    if (variables_[i].lower == variables_[i].upper) continue;
    if (variables_[i].log && !IsContinuous(variables_[i])) {
      AddLogIntegerAxis(i);
    } else {
      AddAxis(i,
              spans.empty() ? kDefaultSpan : spans[spans.size() == 1 ? 0 : i]);
    }
  }
}

void Domain::AddLogIntegerAxis(int index) {
  const Variable& variable = variables_[index];
  const double origin = Log(variable.lower - 0.5);
  const double width =
      std::max(Log(variable.upper + 0.5) - origin, Limits::epsilon());
  axes_.push_back({.lower = (Log(variable.lower) - origin) / width,
                   .upper = (Log(variable.upper) - origin) / width,
                   .step = 1 / variable.upper / width,
                   .grain = 1,
                   .log_origin = origin,
                   .log_width = width});
  scales_.push_back({index, origin, width / 2});
}

void Domain::AddAxis(int index, double span) {
  Variable& variable = variables_[index];
  const bool real = IsContinuous(variable);
  const double lower = Straighten(variable, variable.lower);
  const double upper = Straighten(variable, variable.upper);
  const bool bounded = std::isfinite(lower) && std::isfinite(upper);
  const double origin = std::clamp(0.0, lower, std::max(lower, upper));
  const double half_width =
      std::max((bounded ? upper / 2 - lower / 2 : span / 2) + (real ? 0 : 0.5),
               Limits::denorm_min());

  Axis axis;
  axis.step = real ? 0 : 0.5 / half_width;
  const auto coordinate = [&](double bound) {
    const double offset = bound - origin;
    return std::clamp(real ? offset / half_width / 2 : offset * axis.step,
                      -kFar, kFar);
  };
  axis.lower = coordinate(lower);
  axis.upper = std::max(axis.lower, coordinate(upper));
  axis.start = std::isfinite(lower)   ? axis.lower - axis.step / 2
               : std::isfinite(upper) ? axis.upper + axis.step / 2 - 1
                                      : -0.5;
  axis.grain =
      std::min((std::abs(origin) + (variable.log ? 1 : 0)) / half_width / 2,
               kFar) +
      1e-9;
  if (variable.kind == Variable::Kind::kCategorical ||
      variable.kind == Variable::Kind::kBinary) {
    axis.categories = static_cast<int>(upper - lower) + 1;
  }

  const double largest = real ? Limits::max() : kLargestInteger;
  if (std::isinf(lower)) variable.lower = std::min(-largest, upper);
  if (std::isinf(upper)) variable.upper = std::max(largest, lower);
  if (real) reals_.push_back(size());
  axes_.push_back(axis);
  scales_.push_back({index, origin, half_width});
}

Vector Domain::Center() const {
  Vector center(size());
  for (int i = 0; i < size(); ++i) center[i] = axes_[i].At(0.5);
  return center;
}

Vector Domain::Draw(Random& random, double margin) const {
  Vector drawn(size());
  for (int i = 0; i < size(); ++i) {
    const double edge = axes_[i].real() ? margin : 0;
    drawn[i] = axes_[i].At(random.Uniform(edge, 1 - edge));
  }
  return drawn;
}

Vector Domain::Encode(std::span<const double> point) const {
  Vector coordinates(size());
  for (int i = 0; i < size(); ++i) {
    const auto& [index, origin, half_width] = scales_[i];
    const double value = Straighten(variables_[index], point[index]);
    coordinates[i] = axes_[i].Snap((value - origin) / half_width / 2);
  }
  return coordinates;
}

void Domain::Decode(std::span<const double> coordinates,
                    std::span<double> point) const {
  for (size_t i = 0; i < variables_.size(); ++i) point[i] = variables_[i].lower;
  for (int i = 0; i < size(); ++i) {
    const auto& [index, origin, half_width] = scales_[i];
    const Variable& variable = variables_[index];
    double value = origin + 2 * coordinates[i] * half_width;
    if (variable.log) value = Exp(value);
    if (!axes_[i].real()) value = std::round(value) + 0.0;  // Never -0.
    if (variable.step > 0) value = AfterSteps(variable, value);
    // Rounding must not keep a point off a bound.
    if (coordinates[i] <= axes_[i].lower && axes_[i].lower > -kFar) {
      value = variable.lower;
    }
    if (coordinates[i] >= axes_[i].upper && axes_[i].upper < kFar) {
      value = variable.upper;
    }
    point[index] = Confine(value, variable.lower, variable.upper);
  }
  space_.ClearInactive(point);
}

std::vector<uint8_t> Domain::Active(std::span<const double> coordinates) const {
  std::vector<uint8_t> active(size(), 1);
  if (!has_conditions()) return active;
  Vector point(variables_.size());
  Decode(coordinates, point);
  const std::vector<uint8_t> by_variable = space_.Active(point);
  for (int i = 0; i < size(); ++i) active[i] = by_variable[scales_[i].variable];
  return active;
}

}  // namespace volery::core
