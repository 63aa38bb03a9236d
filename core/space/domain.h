// The normalized coordinates in which all methods but the classic swarms
// search.

#ifndef VOLERY_CORE_SPACE_DOMAIN_H_
#define VOLERY_CORE_SPACE_DOMAIN_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/space/space.h"
#include "core/support/random.h"
#include "volery/core/problem.h"

namespace volery::core {

using Vector = std::vector<double>;

// One free variable, scaled so that its range is one unit long; for an
// unbounded variable, the range where the search starts. Zero stays at zero if
// it is in bounds, so that wide bounds cost no precision near it.
struct Axis {
  double lower = 0;  // The least and greatest legal coordinates; finite.
  double upper = 0;
  double start = 0;  // The unit range is [start, start + 1].
  double step = 0;   // The least distance between legal coordinates; 0 if real.
  // The coordinate whose rounding error the variable has at 0.
  double grain = 0;
  int categories = 0;  // 0 if the values have an order; a binary has 2.
  // For an integer on a log scale: its value is exp(log_origin + log_width *
  // coordinate). Otherwise the width is 0, and legal coordinates lie evenly.
  double log_origin = 0;
  double log_width = 0;

  bool real() const { return step == 0; }
  // The nearest legal coordinate.
  double Snap(double coordinate) const;
  // The distance from a legal coordinate to the next higher one.
  double StepAt(double coordinate) const;
  // The legal coordinate at `share` of the unit range.
  double At(double share) const { return Snap(start + share); }
  // The shortest move from `coordinate` that rounding leaves nearly intact.
  double Resolution(double coordinate) const;
};

// Maps between a problem's points and coordinates on its free variables.
class Domain {
 public:
  // `spans` has the starting range of unbounded variables: none, one or all.
  Domain(const Problem& problem, std::span<const double> spans);

  int size() const { return static_cast<int>(axes_.size()); }
  const Axis& operator[](int axis) const { return axes_[axis]; }
  // The indices of the real axes.
  const std::vector<int>& reals() const { return reals_; }
  bool has_discrete() const { return reals_.size() < axes_.size(); }

  bool has_conditions() const { return space_.has_conditions(); }

  // For each axis, whether its variable is active at these coordinates.
  std::vector<uint8_t> Active(std::span<const double> coordinates) const;

  Vector Center() const;
  // Uniform in the unit ranges, but for `margin` at each end of the real ones.
  Vector Draw(Random& random, double margin = 0) const;

  Vector Encode(std::span<const double> point) const;
  // Writes a legal point, whatever the coordinates.
  void Decode(std::span<const double> coordinates,
              std::span<double> point) const;

 private:
  // value = origin + 2 * coordinate * half_width, since a width may overflow.
  // The value of a variable with steps is here their number.
  struct Scale {
    int variable;
    double origin;
    double half_width;
  };

  void AddAxis(int index, double span);
  void AddLogIntegerAxis(int index);

  Space space_;
  std::vector<Variable> variables_;  // With finite bounds.
  std::vector<Axis> axes_;
  std::vector<Scale> scales_;
  std::vector<int> reals_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_SPACE_DOMAIN_H_
