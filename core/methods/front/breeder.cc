#include "core/methods/front/breeder.h"

#include <algorithm>
#include <cmath>

#include "core/support/portable_math.h"

namespace volery::core::portfolio {
namespace {

constexpr double kShortestLogScale = -20;

}  // namespace

Breeder::Breeder(Context& context, const RayPopulation& population)
    : domain_(context.domain),
      random_(context.random),
      population_(population) {
  strides_[kAxis].log_scale = Log(0.1);
  strides_[kBall].log_scale = Log(0.05);
  strides_[kDifference].log_scale = Log(0.5);
  strides_[kExtend].log_scale = Log(0.5);
  yields_.fill(0);
}

Breeder::Birth Breeder::Breed(Move move, size_t rays, std::span<double> x) {
  constexpr size_t kRays = RayPopulation::kRays;
  const size_t ray = ChooseRay(rays);
  const size_t place =
      move == kExtend ? kRays + random_.Integer(population_.places() - kRays)
                      : ray;
  const std::span<const double> parent =
      population_.x(population_.owner(place));
  std::ranges::copy(parent, x.begin());
  const double log_scale = strides_[move].log_scale + random_.Normal();
  Apply(move, ray, rays, Exp(log_scale), x);
  for (int i = 0; i < domain_.size(); ++i) x[i] = domain_[i].Snap(x[i]);
  for (int tries = 0; tries < 8 && std::ranges::equal(x, parent); ++tries) {
    StepAlongAxis(Exp(strides_[kAxis].log_scale + random_.Normal()), x);
  }
  return {static_cast<int32_t>(ray), log_scale};
}

// Draws come in statements of their own, since compilers differ in the order in
// which they evaluate arguments.
void Breeder::Apply(Move move, size_t ray, size_t rays, double scale,
                    std::span<double> x) {
  const size_t draws = size_t{1} << random_.Integer(7);
  const bool coin = random_.Integer(2) == 0;
  switch (move) {
    case kLine: {
      const auto neighbor = Neighbor(ray, RayPopulation::kRays, 2 * draws);
      const double share = random_.Integer(4) == 0
                               ? -0.5 * Exp(1.5 * random_.Normal())
                               : random_.Uniform();
      return Shift(x, neighbor, share, x);
    }
    case kCross:
      return Cross(Neighbor(ray, rays, coin ? 1 : draws), x);
    case kAxis:
      do {
        StepAlongAxis(scale, x);
      } while (random_.Integer(4) == 0);
      return;
    case kBall:
      return StepInBall(scale, x);
    case kDifference: {
      const auto from = coin ? Recent() : Neighbor(ray, rays, draws);
      return Shift(from, Neighbor(ray, rays, draws), std::min(scale, 2.0), x);
    }
    default: {
      const auto inner = Neighbor(ray, rays, 1);
      return coin ? Shift(x, inner, -scale, x) : RedrawAxis(inner, x);
    }
  }
}

// The best of up to three, by their yields.
size_t Breeder::ChooseRay(size_t rays) {
  size_t ray = random_.Integer(rays);
  for (uint64_t rivals = random_.Integer(3); rivals > 0; --rivals) {
    const size_t rival = random_.Integer(rays);
    if (yields_[rival] > yields_[ray]) ray = rival;
  }
  return ray;
}

// The owner of the nearest among some random rays that has another owner.
std::span<const double> Breeder::Neighbor(size_t ray, size_t rays,
                                          size_t draws) {
  size_t nearest = ray;
  double least = kInfinity;
  for (; draws > 0; --draws) {
    const size_t other = random_.Integer(rays);
    if (population_.owner(other) == population_.owner(ray)) continue;
    const double angle = population_.SquaredAngle(ray, other);
    if (angle >= least) continue;
    least = angle;
    nearest = other;
  }
  return nearest == ray ? Recent() : population_.x(population_.owner(nearest));
}

std::span<const double> Breeder::Recent() {
  const size_t size = population_.size();
  return population_.x(size - 1 - random_.Integer(std::min<size_t>(size, 32)));
}

void Breeder::Shift(std::span<const double> from, std::span<const double> to,
                    double share, std::span<double> x) {
  for (int i = 0; i < domain_.size(); ++i) {
    if (domain_[i].categories == 0) {
      x[i] += share * (to[i] - from[i]);
    } else if (from[i] != to[i] && random_.Uniform() < share) {
      x[i] = to[i];
    }
  }
}

// Half of the time it is the variable in which an end differs most from the
// rest of the front, which is the likeliest to lead further.
void Breeder::RedrawAxis(std::span<const double> inner, std::span<double> x) {
  auto axis = static_cast<int>(random_.Integer(domain_.size()));
  if (random_.Integer(2) == 0) {
    for (int i = 0; i < domain_.size(); ++i) {
      if (std::abs(x[i] - inner[i]) > std::abs(x[axis] - inner[axis])) axis = i;
    }
  }
  x[axis] = domain_[axis].At(random_.Uniform(-0.1, 1.1));
}

void Breeder::Cross(std::span<const double> mate, std::span<double> x) {
  const double share = random_.Uniform(0.1, 0.6);
  for (int i = 0; i < domain_.size(); ++i) {
    if (random_.Uniform() >= share) continue;
    const double spread =
        domain_[i].categories > 0 ? 0 : 0.05 * (mate[i] - x[i]);
    x[i] = mate[i] + spread * random_.Normal();
  }
}

void Breeder::StepAlongAxis(double scale, std::span<double> x) {
  const auto i = static_cast<int>(random_.Integer(domain_.size()));
  const Axis& axis = domain_[i];

  if (axis.categories > 0 || random_.Integer(5) == 0) {
    x[i] = axis.At(random_.Uniform());
    return;
  }
  const double step = scale * random_.Normal();
  const double least = axis.real() ? 0 : axis.StepAt(axis.Snap(x[i]));
  x[i] = axis.Snap(x[i] + std::copysign(std::max(std::abs(step), least), step));
}

void Breeder::StepInBall(double scale, std::span<double> x) {
  for (int i = 0; i < domain_.size(); ++i) {
    if (domain_[i].categories == 0) {
      x[i] += scale * random_.Normal();
    } else if (random_.Uniform() < scale) {
      x[i] = domain_[i].At(random_.Uniform());
    }
  }
}

void Breeder::Learn(Move move, const Birth& birth, double gain) {
  if (static_cast<size_t>(birth.ray) >= yields_.size()) return;
  yields_[birth.ray] += (gain - yields_[birth.ray]) / 4;
  if (gain == 0) return;
  Stride& stride = strides_[move];
  stride.usual_gain +=
      (gain - stride.usual_gain) / (stride.usual_gain > 0 ? 5 : 1);

  stride.log_scale += std::min(0.15 * gain / stride.usual_gain, 0.5) *
                      (birth.log_scale - stride.log_scale);
  stride.log_scale = std::clamp(stride.log_scale, kShortestLogScale, 0.0);
}

void Breeder::Transfer(Archive& archive) { archive(strides_, yields_); }

}  // namespace volery::core::portfolio
