#include "core/methods/swarm/walls.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace volery::core {
namespace {

constexpr double kLargest = std::numeric_limits<double>::max();

// Folds a coordinate back between its bounds, however many bounces that takes.
// Each bounce turns the velocity round.
void Reflect(double lower, double upper, double& x, double& v) {
  const bool above = x > upper;
  const double width = upper - lower;
  const double excess = std::min(above ? x - upper : lower - x, kLargest);
  const double rest = std::fmod(excess, 2 * width);
  const bool odd_bounces = rest <= width;
  const double depth = odd_bounces ? rest : rest - width;
  x = std::clamp(above == odd_bounces ? upper - depth : lower + depth, lower,
                 upper);
  if (odd_bounces) v = -v;
}

double SpeedLimit(const Encoding& encoding, size_t column,
                  const Options& options) {
  const std::vector<double>& given = options.max_velocity;
  const bool is_bit = column >= encoding.first_binary();
  // One value for all is in the units of the continuous variables.
  if (is_bit && given.size() == 1 && encoding.first_binary() > 0 &&
      options.algorithm != Algorithm::kBinary) {
    return kBinarySpeed;
  }
  if (given.empty()) return is_bit ? kBinarySpeed : kLargest;
  return std::min(ValueFor(given, encoding.index(column)), kLargest);
}

}  // namespace

Walls::Walls(const Encoding& encoding, size_t width, const Options& resolved)
    : boundary_(resolved.boundary.value_or(Boundary::kClamp)),
      limits_speed_(!resolved.max_velocity.empty()) {
  for (size_t column = 0; column < width; ++column) {
    const auto [lower, upper] = CoordinateRange(encoding.variable(column));
    lower_.push_back(std::max(lower, -kLargest));
    upper_.push_back(std::min(upper, kLargest));
    const bool stops = clamps() || lower_.back() == upper_.back();
    stop_lower_.push_back(stops ? lower_.back() : -kLargest);
    stop_upper_.push_back(stops ? upper_.back() : kLargest);
    is_uniform_ = is_uniform_ && stop_lower_.back() == stop_lower_[0] &&
                  stop_upper_.back() == stop_upper_[0];
    speed_.push_back(SpeedLimit(encoding, column, resolved));
  }
}

bool Walls::Enforce(const Row& row) const {
  if (Contains(row.x)) return true;
  if (boundary_ == Boundary::kFly) return false;
  for (size_t i = 0; i < row.size; ++i) {
    if (row.x[i] < lower_[i] || row.x[i] > upper_[i]) {
      Reflect(lower_[i], upper_[i], row.x[i], row.v[i]);
    }
  }
  return true;
}

}  // namespace volery::core
