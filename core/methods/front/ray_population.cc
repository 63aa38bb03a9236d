#include "core/methods/front/ray_population.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/methods/pointwise_method.h"
#include "core/support/even_sequence.h"

namespace volery::core::portfolio {
namespace {

// The reference point lies beyond the front's worst values by this share of its
// extent for each objective. With many, the front's edges need the room.
constexpr double kMargin = 0.06;
// The scales follow the front once it has moved by this share of its extent.
constexpr double kDrift = 0.1;
// A point that is best in one objective by a hair and far worse in the others
// would stretch the scales, so the others count, but for no more than this.
// Without that limit, a scale that has shrunk could never grow again.
constexpr double kTradeOff = 3e-3;
// The worth of moving an extreme by the front's extent, as a share of the
// volume.
constexpr double kStretchGain = 0.05;
constexpr uint32_t kArrivalsBetweenChecks = 16;
// Members without rays that are kept as mates.
constexpr size_t kRetired = 64;

}  // namespace

Vector SimplexPoint(uint64_t index, size_t objectives) {
  Vector weights(objectives, 1.0 / static_cast<double>(objectives));
  if (index == 0) return weights;
  const EvenSequence sequence(objectives - 1);
  for (size_t k = 0; k + 1 < objectives; ++k) {
    weights[k] = sequence.At(index, k);
  }
  weights.back() = 1;
  std::ranges::sort(weights);
  for (size_t k = objectives; k-- > 0;) {
    weights[k] = std::max(weights[k] - (k > 0 ? weights[k - 1] : 0), 1e-6);
  }
  return weights;
}

RayPopulation::RayPopulation(size_t dimensions, size_t objectives)
    : dimensions_(dimensions),
      objectives_(objectives),
      slowness_(objectives * kRays),
      ideal_(objectives),
      extent_(objectives),
      owners_(kRays + 2 * objectives),
      reach_(kRays) {
  for (size_t ray = 0; ray < kRays; ++ray) {
    const Vector direction = SimplexPoint(ray, objectives);
    directions_.insert(directions_.end(), direction.begin(), direction.end());
    for (size_t k = 0; k < objectives; ++k) {
      slowness_[k * kRays + ray] =
          1 / (direction[k] * static_cast<double>(objectives));
    }
  }
}

double RayPopulation::SquaredAngle(size_t ray, size_t other) const {
  double sum = 0;
  for (size_t k = 0; k < objectives_; ++k) {
    const double gap = directions_[ray * objectives_ + k] -
                       directions_[other * objectives_ + k];
    sum += gap * gap;
  }
  return sum;
}

double RayPopulation::Add(std::span<const double> x, Values values,
                          double violation) {
  if (violation > violation_) return 0;
  const auto member = static_cast<uint32_t>(size());
  if (violation < violation_ || member == 0) {
    violation_ = violation;
    Append(x, values);
    std::ranges::fill(owners_, member);
    std::ranges::copy(values, ideal_.begin());
    std::ranges::fill(extent_, 0);
    Reassign();
    Compact();
    return 1;
  }
  // An objective has no scale until two of its values differ.
  bool scaled = false;
  for (size_t k = 0; k < objectives_; ++k) {
    if (extent_[k] > 0 || values[k] == ideal_[k]) continue;
    extent_[k] = std::abs(values[k] - ideal_[k]);
    scaled = true;
  }
  if (scaled) Reassign();
  const double gain = Claim(values, member);
  const double stretch = ClaimExtremes(values, member);
  if (gain == 0 && stretch == 0) return 0;
  Append(x, values);
  if (stretch > 0 || ++arrivals_ >= kArrivalsBetweenChecks) FollowFront();
  Compact();
  return std::min(gain + kStretchGain * stretch / (objectives_ * objectives_),
                  1.0);
}

void RayPopulation::Append(std::span<const double> x, Values values) {
  points_.insert(points_.end(), x.begin(), x.end());
  values_.insert(values_.end(), values.begin(), values.end());
}

double RayPopulation::Claim(Values values, uint32_t member) {
  std::array<double, kRays> reach;
  reach.fill(1e6);
  const double reference = 1 + kMargin * static_cast<double>(objectives_);
  for (size_t k = 0; k < objectives_; ++k) {
    const double side =
        reference - (extent_[k] > 0 ? (values[k] - ideal_[k]) / extent_[k] : 0);
    if (!(side > 0)) return 0;
    const double* slowness = &slowness_[k * kRays];
    for (size_t ray = 0; ray < kRays; ++ray) {
      reach[ray] = std::min(reach[ray], side * slowness[ray]);
    }
  }
  double gain = 0;
  for (size_t ray = 0; ray < kRays; ++ray) {
    if (!(reach[ray] > reach_[ray])) continue;
    double now = 1;
    double before = 1;
    for (size_t k = 0; k < objectives_; ++k) {
      now *= reach[ray];
      before *= reach_[ray];
    }
    gain += now > before ? now - before : 1e-300;
    reach_[ray] = reach[ray];
    owners_[ray] = member;
  }
  return gain / kRays;
}

// The first extremes are best in one objective, and the others in the worst of
// all but one. A sum of those would have a local minimum at every corner of a
// concave front.
double RayPopulation::ExtremeCost(Values values, size_t extreme) const {
  double worst = -kInfinity;
  double others = 0;
  for (size_t k = 0; k < objectives_; ++k) {
    const double z =
        extent_[k] > 0 ? Tame((values[k] - ideal_[k]) / extent_[k]) : 0;
    if (extreme < objectives_ ? k == extreme : k != extreme - objectives_) {
      worst = std::max(worst, z);
    }
    others += z / (1 + std::abs(z));
  }
  return worst + kTradeOff * others;
}

double RayPopulation::ClaimExtremes(Values values, uint32_t member) {
  double stretch = 0;
  for (size_t k = 0; k < 2 * objectives_; ++k) {
    uint32_t& owner = owners_[kRays + k];
    const double lead =
        ExtremeCost(this->values(owner), k) - ExtremeCost(values, k);
    if (lead > 0) {
      owner = member;
      stretch += lead;
    }
  }
  return stretch;
}

std::vector<uint8_t> RayPopulation::Active() const {
  std::vector<uint8_t> active(size());
  for (const uint32_t owner : owners_) active[owner] = 1;
  return active;
}

void RayPopulation::FollowFront() {
  arrivals_ = 0;
  bool moved = false;
  Vector best(objectives_, kInfinity);
  Vector extent(objectives_);
  for (size_t k = 0; k < objectives_; ++k) {
    double worst = -kInfinity;
    for (const uint32_t owner : owners_) {
      best[k] = std::min(best[k], values(owner)[k]);
      worst = std::max(worst, values(owner)[k]);
    }
    extent[k] = worst > best[k] ? worst - best[k] : extent_[k];
    moved |= std::abs(best[k] - ideal_[k]) + std::abs(extent[k] - extent_[k]) >
             kDrift * extent[k];
  }
  if (!moved) return;
  ideal_ = best;
  extent_ = extent;
  Reassign();
}

void RayPopulation::Reassign() {
  const std::vector<uint8_t> active = Active();
  std::ranges::fill(reach_, 0);
  for (uint32_t member = 0; member < size(); ++member) {
    if (!active[member]) continue;
    Claim(values(member), member);
    ClaimExtremes(values(member), member);
  }
}

void RayPopulation::Compact() {
  if (size() < kMostMembers + 2 * objectives_) return;
  const std::vector<uint8_t> active = Active();
  const Vector points = std::exchange(points_, {});
  const Vector values = std::exchange(values_, {});
  std::vector<uint32_t> places(active.size());
  for (size_t member = 0; member < active.size(); ++member) {
    if (!active[member] && member + kRetired < active.size()) continue;
    places[member] = size();
    Append(std::span(points).subspan(member * dimensions_, dimensions_),
           std::span(values).subspan(member * objectives_, objectives_));
  }
  for (uint32_t& owner : owners_) owner = places[owner];
}

void RayPopulation::Transfer(Archive& archive) {
  TransferRows(archive, dimensions_, points_);
  TransferRows(archive, objectives_, values_);
  archive(violation_, std::span(ideal_), std::span(extent_), std::span(owners_),
          std::span(reach_), arrivals_);
  archive.Require(points_.size() == size() * dimensions_ && violation_ >= 0 &&
                  std::ranges::max(owners_) < std::max<size_t>(size(), 1));
}

}  // namespace volery::core::portfolio
