#include "core/methods/model/maximizer.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/methods/swarm/swarm.h"
#include "core/support/portable_math.h"

namespace volery::core {
namespace {

// Searching harder than this found no better points for real models.
constexpr int kCandidates = 384;
constexpr int kParticles = 16;
constexpr int kIterations = 15;

struct Best {
  Vector x;
  double value = -kInfinity;
};

// A space in which a swarm's points are coordinates, but for their snapping.
Problem FlightSpace(const Domain& domain, const Region& region) {
  Problem space;
  for (int i = 0; i < domain.size(); ++i) {
    space.variables.push_back(domain[i].categories > 0
                                  ? Variable{0, domain[i].categories - 1.0,
                                             Variable::Kind::kCategorical}
                                  : Variable{region.lower[i], region.upper[i]});
  }
  return space;
}

Vector ToCoordinates(const Domain& domain, std::span<const double> points) {
  Vector coordinates(points.size());
  for (size_t k = 0; k < points.size(); ++k) {
    const Axis& axis = domain[static_cast<int>(k % domain.size())];
    coordinates[k] =
        axis.Snap(axis.categories > 0 ? points[k] * axis.step : points[k]);
  }
  return coordinates;
}

// A point of the flight space: anywhere, or a few variables away from a seed.
void AppendCandidate(const Domain& domain, const Problem& space,
                     std::span<const double> seed, Random& random,
                     Vector& points) {
  const double spread = 0.5 * Exp(-4 * random.Uniform());
  const double share =
      seed.empty() ? 1 : std::max(random.Uniform(), 1.5 / domain.size());
  for (int i = 0; i < domain.size(); ++i) {
    const Variable& range = space.variables[i];
    const bool moves = random.Uniform() < share;
    if (domain[i].categories > 0) {
      const bool redrawn = seed.empty() || (moves && random.Uniform() < 0.3);
      points.push_back(redrawn ? random.Integer(domain[i].categories)
                               : std::round(seed[i] / domain[i].step));
    } else if (seed.empty()) {
      points.push_back(random.Uniform(range.lower, range.upper));
    } else {
      const double step =
          std::max(spread * (range.upper - range.lower), domain[i].step);
      points.push_back(std::clamp(
          seed[i] +
              (moves ? step * (random.Uniform() - random.Uniform()) * 2 : 0),
          range.lower, range.upper));
    }
  }
}

// Scores points of the flight space, and keeps the best.
std::vector<Score> Judge(const Domain& domain, std::span<const double> points,
                         const Acquisition& acquisition, Best& best) {
  const Vector coordinates = ToCoordinates(domain, points);
  std::vector<Score> scores;
  for (const double value : acquisition(coordinates)) {
    if (value > best.value || best.x.empty()) {
      const auto first = coordinates.begin() + scores.size() * domain.size();
      best = {{first, first + domain.size()},
              std::isnan(value) ? -kInfinity : value};
    }
    scores.push_back({-value});
  }
  return scores;
}

}  // namespace

Region Region::Around(const Domain& domain, std::span<const double> points) {
  Region region;
  for (int i = 0; i < domain.size(); ++i) {
    const Axis& axis = domain[i];
    double lower = axis.start;
    double upper = axis.start + 1;
    for (size_t k = i; k < points.size(); k += domain.size()) {
      lower = std::min(lower, points[k] - (points[k] > axis.lower ? 0.1 : 0));
      upper = std::max(upper, points[k] + (points[k] < axis.upper ? 0.1 : 0));
    }
    region.lower.push_back(std::max(lower, std::min(axis.lower, axis.start)));
    region.upper.push_back(
        std::min(upper, std::max(axis.upper, axis.start + 1)));
  }
  return region;
}

Vector Maximize(const Domain& domain, const Region& region,
                std::span<const double> seeds, const Acquisition& acquisition,
                Random& random) {
  const size_t width = domain.size();
  const Problem space = FlightSpace(domain, region);
  Vector points;
  for (int k = 0; k < kCandidates; ++k) {
    const bool near = !seeds.empty() && k % 3 != 0;
    AppendCandidate(
        domain, space,
        near
            ? seeds.subspan(random.Integer(seeds.size() / width) * width, width)
            : std::span<const double>(),
        random, points);
  }
  Best best;
  std::vector<int32_t> order(kCandidates);
  std::iota(order.begin(), order.end(), 0);
  SortByScore(Judge(domain, points, acquisition, best), order);

  Options options = {.algorithm = Algorithm::kInertia,
                     .seed = random.Bits(),
                     .swarm_size = kParticles,
                     .inertia_range = {0.6, 0.6},
                     .self_adjustment_weight = 1.5,
                     .social_adjustment_weight = 1.5,
                     .topology = Topology::kGlobal,
                     .initial_velocity = InitialVelocity::kZero};
  for (const int32_t k : std::span(order).first(kParticles)) {
    options.initial_swarm_matrix.insert(options.initial_swarm_matrix.end(),
                                        &points[k * width],
                                        &points[k * width] + width);
  }
  Swarm swarm("", space, options);
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    const Proposal proposal = swarm.Propose(Method::kRound);
    const std::vector<Score> scores =
        Judge(domain, swarm.rows(), acquisition, best);
    swarm.Observe({proposal.tags, swarm.rows(), {scores}});
    swarm.EndIteration();
  }
  return best.x;
}

}  // namespace volery::core
