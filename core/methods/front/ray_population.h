// A bounded, even selection from the Pareto front of a run.

#ifndef VOLERY_CORE_METHODS_FRONT_RAY_POPULATION_H_
#define VOLERY_CORE_METHODS_FRONT_RAY_POPULATION_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/pareto/dominance.h"
#include "core/space/domain.h"
#include "core/support/archive.h"

namespace volery::core::portfolio {

// Point `index` of a sequence whose every beginning covers the simplex evenly:
// positive weights that add up to 1, all equal in the first.
Vector SimplexPoint(uint64_t index, size_t objectives);

// Rays leave a reference point just beyond the front's worst values, and each
// belongs to the member that dominates it furthest. Their lengths measure the
// hypervolume, for any number of objectives. Every objective is scaled by the
// front's own extent, so its unit and offset do not matter.
class RayPopulation {
 public:
  static constexpr size_t kRays = 512;
  static constexpr size_t kMostMembers = 2 * kRays;

  RayPopulation(size_t dimensions, size_t objectives);

  // Returns the share of the hypervolume that the point adds. Until a point is
  // feasible, the least violating owns every ray, and beating it counts as 1.
  // `values` are finite.
  double Add(std::span<const double> x, Values values, double violation);

  // Members are in order of arrival, and some have lost their rays since.
  size_t size() const { return values_.size() / objectives_; }
  std::span<const double> x(size_t member) const {
    return std::span(points_).subspan(member * dimensions_, dimensions_);
  }
  Values values(size_t member) const {
    return {&values_[member * objectives_], objectives_};
  }
  double violation() const { return violation_; }

  // The rest needs a member.

  // Places are the rays, and then two extremes for each objective.
  size_t places() const { return owners_.size(); }
  size_t owner(size_t place) const { return owners_[place]; }
  double SquaredAngle(size_t ray, size_t other) const;
  // The front's best value of each objective, and from there to its worst.
  const Vector& ideal() const { return ideal_; }
  const Vector& extent() const { return extent_; }

  void Transfer(Archive& archive);

 private:
  void Append(std::span<const double> x, Values values);
  // Gives the member the rays on which it reaches further; returns its gain.
  double Claim(Values values, uint32_t member);
  // Likewise for the extremes; returns how far it moves them.
  double ClaimExtremes(Values values, uint32_t member);
  double ExtremeCost(Values values, size_t extreme) const;
  std::vector<uint8_t> Active() const;
  void FollowFront();
  void Reassign();
  void Compact();

  const size_t dimensions_;
  const size_t objectives_;
  Vector directions_;  // One ray after another.
  Vector slowness_;    // Their reciprocals, one objective after another.

  Vector points_;
  Vector values_;
  double violation_ = kInfinity;
  Vector ideal_;
  Vector extent_;
  std::vector<uint32_t> owners_;
  Vector reach_;
  uint32_t arrivals_ = 0;  // Since the scales were last checked.
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_FRONT_RAY_POPULATION_H_
