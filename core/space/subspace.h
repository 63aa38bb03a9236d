// The coordinates in which a local method moves.

#ifndef VOLERY_CORE_SPACE_SUBSPACE_H_
#define VOLERY_CORE_SPACE_SUBSPACE_H_

#include <cstddef>
#include <span>
#include <vector>

#include "volery/core/problem.h"

namespace volery::core {

// The indices of the continuous variables whose bounds differ.
std::vector<size_t> FreeRealVariables(const Problem& problem);

// Some real variables of a point, each as an axis whose coordinate is 0 at the
// start. A log variable's axis follows its logarithm.
class Subspace {
 public:
  // `free` is a subset of FreeRealVariables(problem). `scales` has the positive
  // length of one unit along each of its axes. If it is empty, a unit is the
  // variable's magnitude at the start, but at least 1 and at most its range.
  Subspace(const Problem& problem, std::span<const double> start,
           std::span<const size_t> free, std::span<const double> scales = {});

  size_t size() const { return axes_.size(); }
  std::span<const double> start() const { return start_; }
  size_t variable(size_t axis) const { return axes_[axis].variable; }
  double lower(size_t axis) const { return axes_[axis].lower; }
  double upper(size_t axis) const { return axes_[axis].upper; }

  // The variable's value at a coordinate, cut to its bounds.
  double Value(size_t axis, double coordinate) const;
  double Coordinate(size_t axis, double value) const;
  std::vector<double> Point(std::span<const double> coordinates) const;

  // A change of coordinate that is `share` of the variable's magnitude at
  // `value`, and too large to be lost in rounding.
  double RelativeStep(size_t axis, double value, double share) const;

 private:
  struct Axis {
    size_t variable;
    bool log;
    double scale;
    double least_value;
    double greatest_value;
    double lower = 0;
    double upper = 0;
  };

  std::vector<double> start_;
  std::vector<Axis> axes_;
};

// The width of a variable's range, or of its logarithm's.
double AxisWidth(const Variable& variable);

}  // namespace volery::core

#endif  // VOLERY_CORE_SPACE_SUBSPACE_H_
