// The normalized coordinates in which every stage of `auto` searches.

#ifndef VOLERY_CORE_AUTO_DOMAIN_H_
#define VOLERY_CORE_AUTO_DOMAIN_H_

#include <span>
#include <vector>

#include "core/support/random.h"
#include "volery/core/problem.h"

namespace volery::core::portfolio {

using Vector = std::vector<double>;

// One free variable, scaled so that its range is one unit long; for an
// unbounded variable, the range where the search starts. Zero stays at zero if
// it is in bounds, so that wide bounds cost no precision near it.
struct Axis {
  double lower = 0;  // The least and greatest legal coordinates; finite.
  double upper = 0;
  double start = 0;  // The unit range is [start, start + 1].
  double step = 0;   // The distance between legal coordinates; 0 if real.
  double grain =
      0;  // The coordinate whose rounding error the variable has at 0.
  int categories = 0;  // 0 if the values have an order; a binary has 2.

  bool real() const { return step == 0; }
  // The nearest legal coordinate.
  double Snap(double coordinate) const;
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

  Vector Center() const;
  // Uniform in the unit ranges, but for `margin` at each end of the real ones.
  Vector Draw(Random& random, double margin = 0) const;

  Vector Encode(std::span<const double> point) const;
  // Writes a legal point, whatever the coordinates.
  void Decode(std::span<const double> coordinates,
              std::span<double> point) const;

 private:
  // value = origin + 2 * coordinate * half_width, since a width may overflow.
  struct Scale {
    int variable;
    double origin;
    double half_width;
  };

  void AddAxis(int index, double span);

  std::vector<Variable> variables_;
  std::vector<Axis> axes_;
  std::vector<Scale> scales_;
  std::vector<int> reals_;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_AUTO_DOMAIN_H_
