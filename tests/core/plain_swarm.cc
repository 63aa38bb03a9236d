#include "tests/core/plain_swarm.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <utility>

namespace volery::core::test {

PlainSwarm::PlainSwarm(Problem problem, Options resolved)
    : problem_(std::move(problem)),
      options_(std::move(resolved)),
      random_(options_.seed, 0),
      particles_(options_.swarm_size.value_or(0)),
      least_neighbors_(std::max<int>(
          2, particles_.size() * options_.min_neighbors_fraction.value_or(0))),
      neighbors_(least_neighbors_),
      inertia_(options_.inertia_range.empty() ? 1 : options_.inertia_range[1]) {
  Random seeds(options_.seed, 1);
  for (int word = 0; word < 4; ++word) {
    for (auto& generator : generators_) generator[word] = seeds.Bits() >> 32;
  }
  for (Particle& particle : particles_) {
    for (const Variable& variable : problem_.variables) {
      particle.x.push_back(
          variable.kind == Kind::kBinary
              ? random_.Integer(2)
              : random_.Uniform(variable.lower, variable.upper));
      double most = std::min(variable.upper - variable.lower, 2000.0);
      for (const double limit : options_.max_velocity) {
        most = std::min(most, limit);
      }
      particle.v.push_back(options_.initial_velocity == InitialVelocity::kRandom
                               ? random_.Uniform(-most, most)
                               : 0);
    }
    particle.p = particle.x;
  }
}

uint32_t PlainSwarm::Draw() {
  auto& [a, b, c, d] = generators_[drawn_++ % generators_.size()];
  const uint32_t draw = (a + d) / 2;
  const uint32_t shifted = b << 9;
  c ^= a;
  d ^= b;
  b ^= c;
  a ^= d;
  c ^= shifted;
  d = std::rotl(d, 11);
  return draw;
}

Numbers PlainSwarm::Uniforms(double offset) {
  Numbers uniforms(problem_.variables.size());
  for (double& u : uniforms) u = (Draw() + offset) / 0x1p31;
  return uniforms;
}

void PlainSwarm::Step(const Objective& objective) {
  bool improved = false;
  for (size_t i = 0; i < particles_.size(); ++i) {
    Particle& particle = particles_[i];
    if (!particle.inside) continue;
    const double value = objective.value(particle.x);
    if (value < particles_[leader_].best) {
      leader_ = i;
      improved = true;
    }
    if (value < particle.best) {
      particle.best = value;
      particle.p = particle.x;
    }
  }
  if (iteration_ > 0) Adapt(improved);
  const std::vector<int> guides = Guides();
  for (size_t i = 0; i < particles_.size(); ++i) Move(i, guides[i]);
  ++iteration_;
}

void PlainSwarm::Adapt(bool improved) {
  const Numbers& range = options_.inertia_range;
  if (options_.algorithm == Algorithm::kInertia) {
    const double last = options_.max_iterations.value_or(0) - 1;
    inertia_ = range[1] - (range[1] - range[0]) * (iteration_ / last);
  }
  if (options_.algorithm != Algorithm::kAdaptive) return;
  if (improved) {
    stalls_ = std::max(0, stalls_ - 1);
    neighbors_ = least_neighbors_;
  } else {
    ++stalls_;
    neighbors_ =
        std::min<int>(neighbors_ + least_neighbors_, particles_.size());
  }
  if (stalls_ < 2) inertia_ *= 2;
  if (stalls_ > 5) inertia_ /= 2;
  inertia_ = std::clamp(inertia_, range[0], range[1]);
}

std::vector<int> PlainSwarm::Neighbors(int i) {
  const int size = particles_.size();
  std::vector<int> found;
  const auto add = [&](int other) {
    if (other == i || std::ranges::count(found, other) > 0) return false;
    found.push_back(other);
    return true;
  };
  if (options_.topology == Topology::kGlobal) {
    for (int other = 0; other < size; ++other) add(other);
  } else if (options_.topology == Topology::kRandom) {
    const auto other = [&](int k) { return k < i ? k : k + 1; };
    for (int last = std::max(0, size - 1 - neighbors_); last < size - 1;
         ++last) {
      if (!add(other(random_.Integer(last + 1)))) add(other(last));
    }
  } else {
    const int row = options_.topology == Topology::kRing
                        ? 1
                        : static_cast<int>(std::round(std::sqrt(size)));
    for (const int step : {-1, 1, -row, row}) add((i + size + step) % size);
  }
  return found;
}

std::vector<int> PlainSwarm::Guides() {
  std::vector<int> guides;
  for (int i = 0; i < std::ssize(particles_); ++i) {
    std::vector<int> rivals;
    int guide = i;
    if (options_.topology == Topology::kGlobal) {
      guide = leader_;
    } else if (options_.topology != Topology::kRandom) {
      rivals = Neighbors(i);
    } else if (options_.algorithm == Algorithm::kAdaptive) {
      guide = DrawGuide(i);
    } else {
      rivals = {DrawGuide(i)};
    }
    for (const int rival : rivals) {
      if (particles_[rival].best < particles_[guide].best) guide = rival;
    }
    guides.push_back(guide);
  }
  return guides;
}

int PlainSwarm::DrawGuide(int i) {
  std::vector<std::pair<double, int>> others;
  for (int other = 0; other < std::ssize(particles_); ++other) {
    if (other != i) others.emplace_back(particles_[other].best, other);
  }
  std::ranges::sort(others);
  // The chance that the subset misses the best 1, 2, ... others.
  const double u = Draw() / 0x1p31;
  int rank = 0;
  for (double left = others.size(), miss = 1;; --left, ++rank) {
    miss *= (left - neighbors_) / left;
    if (miss <= u) break;
  }
  const double value = others[rank].first;
  std::erase_if(others,
                [&](const auto& other) { return other.first != value; });
  const bool tied = others.size() > 1 || particles_[i].best == value;
  return others[tied ? random_.Integer(others.size()) : 0].second;
}

double PlainSwarm::Chi() const {
  if (!options_.kappa) return 1;
  const double phi = options_.self_adjustment_weight.value_or(0) +
                     options_.social_adjustment_weight.value_or(0);
  return 2 * *options_.kappa / std::abs(2 - phi - std::sqrt(phi * (phi - 4)));
}

void PlainSwarm::Pull(Particle& particle, double inertia, double weight,
                      const Numbers& target) {
  const Numbers u = Uniforms(0);
  for (size_t j = 0; j < u.size(); ++j) {
    particle.v[j] =
        inertia * particle.v[j] + weight * u[j] * (target[j] - particle.x[j]);
  }
}

void PlainSwarm::PullFromAll(int i) {
  std::vector<int> neighbors = Neighbors(i);
  Numbers shares(neighbors.size(), 1);
  if (options_.neighbor_weights == NeighborWeights::kFitness) {
    std::ranges::sort(neighbors, {},
                      [&](int k) { return std::pair(particles_[k].best, k); });
    for (size_t k = 0; k < neighbors.size(); ++k) {
      shares[k] = std::ranges::count_if(neighbors, [&](int other) {
        return particles_[other].best >= particles_[neighbors[k]].best;
      });
    }
  }
  double total = 0;
  for (const double share : shares) total += share;
  const double pull = Chi() * options_.self_adjustment_weight.value_or(0) +
                      Chi() * options_.social_adjustment_weight.value_or(0);
  for (size_t k = 0; k < neighbors.size(); ++k) {
    Pull(particles_[i], k == 0 ? Chi() : 1, pull / total * shares[k],
         particles_[neighbors[k]].p);
  }
}

void PlainSwarm::Move(int i, int guide) {
  Particle& particle = particles_[i];
  const Numbers& g = particles_[guide].p;
  if (options_.algorithm == Algorithm::kBareBones) {
    const Numbers radius = Uniforms(0.5);
    const Numbers angle = Uniforms(0.5);
    for (size_t j = 0; j < g.size(); ++j) {
      const double normal = std::sqrt(-2 * std::log(radius[j])) *
                            std::cos(std::numbers::pi * angle[j]);
      particle.x[j] =
          (particle.p[j] + g[j]) / 2 + std::abs(particle.p[j] - g[j]) * normal;
    }
    return Confine(particle);
  }
  if (options_.algorithm == Algorithm::kFullyInformed) {
    PullFromAll(i);
  } else {
    Pull(particle, Chi() * inertia_,
         Chi() * options_.self_adjustment_weight.value_or(0), particle.p);
    Pull(particle, 1, Chi() * options_.social_adjustment_weight.value_or(0), g);
  }
  for (const double limit : options_.max_velocity) {
    for (double& v : particle.v) v = std::clamp(v, -limit, limit);
  }
  if (options_.algorithm == Algorithm::kBinary) {
    const Numbers u = Uniforms(0.5);
    for (size_t j = 0; j < u.size(); ++j) {
      particle.x[j] = u[j] < 1 / (1 + std::exp(-particle.v[j])) ? 1 : 0;
    }
    return;
  }
  for (size_t j = 0; j < g.size(); ++j) particle.x[j] += particle.v[j];
  Confine(particle);
}

void PlainSwarm::Confine(Particle& particle) const {
  particle.inside = true;
  for (size_t j = 0; j < particle.x.size(); ++j) {
    const Variable& bounds = problem_.variables[j];
    double& x = particle.x[j];
    while (x < bounds.lower || x > bounds.upper) {
      const double wall = x < bounds.lower ? bounds.lower : bounds.upper;
      if (options_.boundary == Boundary::kFly) {
        particle.inside = false;
        break;
      }
      const bool bounces = options_.boundary == Boundary::kReflect;
      x = bounces ? 2 * wall - x : wall;
      particle.v[j] = bounces ? -particle.v[j] : 0;
    }
  }
}

}  // namespace volery::core::test
