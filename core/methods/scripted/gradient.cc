#include "core/methods/scripted/gradient.h"

#include <algorithm>
#include <cmath>

#include "core/support/portable_math.h"

namespace volery::core {
namespace {

// The two ends of the difference along an axis. Each is the center until a
// usable point on its side takes its place.
struct Secant {
  double below = 0;
  double above = 0;
  const Sample* low;
  const Sample* high;
};

class Stencil {
 public:
  Stencil(const Subspace& subspace, std::span<const double> coordinates,
          const Sample& center, size_t constraints)
      : subspace_(subspace),
        coordinates_(coordinates),
        point_(subspace.Point(coordinates)),
        constraints_(constraints),
        secants_(subspace.size(), {.low = &center, .high = &center}) {}

  double Step(size_t axis, double share) const {
    return subspace_.RelativeStep(axis, value(axis), share);
  }

  bool Measured(size_t axis) const {
    return secants_[axis].below != secants_[axis].above;
  }

  // Adds a point to the next batch, unless a bound leaves no room for it.
  void Add(size_t axis, double step) {
    const double moved = subspace_.Value(axis, coordinates_[axis] + step);
    if (moved == value(axis)) return;
    axes_.push_back(axis);
    moves_.push_back({subspace_.variable(axis), moved});
  }

  void Measure(Evaluator& evaluator) {
    const std::vector<Sample>& samples =
        batches_.emplace_back(evaluator.Probe(point_, moves_));
    for (size_t i = 0; i < samples.size(); ++i) {
      if (!IsFinite(samples[i], constraints_)) continue;
      // The step as rounding and the bounds have left it.
      const size_t axis = axes_[i];
      const double step = subspace_.Coordinate(axis, moves_[i].value) -
                          subspace_.Coordinate(axis, value(axis));
      Secant& secant = secants_[axis];
      (step < 0 ? secant.below : secant.above) = step;
      (step < 0 ? secant.low : secant.high) = &samples[i];
    }
    axes_.clear();
    moves_.clear();
  }

  Gradient Slopes() const {
    const size_t size = secants_.size();
    Gradient gradient{std::vector<double>(size),
                      std::vector<double>(size * constraints_)};
    for (size_t axis = 0; axis < size; ++axis) {
      const Secant& secant = secants_[axis];
      const auto slope = [&](double low, double high) {
        const double quotient = (high - low) / (secant.above - secant.below);
        return std::isfinite(quotient) ? quotient : 0;
      };
      gradient.objective[axis] =
          slope(secant.low->score.value, secant.high->score.value);
      for (size_t c = 0; c < constraints_; ++c) {
        gradient.constraints[c * size + axis] =
            slope(secant.low->constraints[c], secant.high->constraints[c]);
      }
    }
    return gradient;
  }

 private:
  double value(size_t axis) const { return point_[subspace_.variable(axis)]; }

  const Subspace& subspace_;
  const std::span<const double> coordinates_;
  const std::vector<double> point_;
  const size_t constraints_;
  std::vector<Secant> secants_;
  std::vector<size_t> axes_;
  std::vector<Move> moves_;
  std::vector<std::vector<Sample>> batches_;
};

}  // namespace

bool IsFinite(const Sample& sample, size_t constraints) {
  return std::isfinite(sample.score.value) &&
         sample.constraints.size() >= constraints &&
         std::all_of(sample.constraints.begin(),
                     sample.constraints.begin() + constraints,
                     [](double value) { return std::isfinite(value); });
}

Gradient EstimateGradient(Evaluator& evaluator, const Subspace& subspace,
                          std::span<const double> coordinates,
                          const Sample& center,
                          const Differences& differences) {
  // Rounding and truncation errors balance at the square root of the noise for
  // one side, and at its cube root for two.
  const double central_share = Exp(Log(differences.step) * 2 / 3);
  Stencil stencil(subspace, coordinates, center, differences.constraints);
  std::vector<double> other_side(subspace.size());
  for (size_t axis = 0; axis < subspace.size(); ++axis) {
    const double room_above = subspace.upper(axis) - coordinates[axis];
    const double room_below = coordinates[axis] - subspace.lower(axis);
    const double wide = stencil.Step(axis, central_share);
    double step = stencil.Step(axis, differences.step);
    if (room_above < step && room_above < room_below) step = -step;
    other_side[axis] = -step;
    if (differences.central && wide <= std::min(room_above, room_below)) {
      stencil.Add(axis, wide);
      stencil.Add(axis, -wide);
    } else {
      stencil.Add(axis, step);
    }
  }
  stencil.Measure(evaluator);
  for (size_t axis = 0; axis < subspace.size(); ++axis) {
    if (!stencil.Measured(axis)) stencil.Add(axis, other_side[axis]);
  }
  stencil.Measure(evaluator);
  return stencil.Slopes();
}

}  // namespace volery::core
