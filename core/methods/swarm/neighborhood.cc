#include "core/methods/swarm/neighborhood.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/methods/swarm/neighbor_draw.h"

namespace volery::core {
namespace {

class Global final : public Neighborhood {
 public:
  using Neighborhood::Neighborhood;

  void ChooseGuides(Indices movers, int32_t* guides) override {
    std::fill_n(guides, movers.size(), particles_.leader);
  }

 private:
  void List(int32_t particle, std::vector<int32_t>& neighbors) override {
    for (int32_t other = 0; other < particles_.count; ++other) {
      if (other != particle) neighbors.push_back(other);
    }
  }
};

// The particles at fixed distances either way round a circle. Distances of 1
// and of about the root of the swarm's size wind it into a torus, which unlike
// a grid needs no factors.
class Circulant final : public Neighborhood {
 public:
  Circulant(Particles& particles, std::initializer_list<int64_t> distances)
      : Neighborhood(particles) {
    for (const int64_t distance : distances) {
      for (const int64_t offset : {particles.count - distance, distance}) {
        if (std::ranges::count(offsets_, offset) == 0) {
          offsets_.push_back(offset);
        }
      }
    }
  }

 private:
  void List(int32_t particle, std::vector<int32_t>& neighbors) override {
    for (const int64_t offset : offsets_) {
      neighbors.push_back((particle + offset) % particles_.count);
    }
  }

  std::vector<int64_t> offsets_;
};

// Neighbours drawn afresh for each move. For `adaptive` their number grows
// while the swarm stalls, and a particle is never its own guide.
class RandomSubset final : public Neighborhood {
 public:
  RandomSubset(Particles& particles, double fraction, bool adaptive)
      : Neighborhood(particles),
        adaptive_(adaptive),
        least_(Cap(std::max<int64_t>(2, particles.count * fraction))),
        size_(least_),
        draw_(particles.count),
        taken_(particles.count) {}

  void ChooseGuides(Indices movers, int32_t* guides) override {
    draw_.Choose(particles_, size_, movers, guides);
    if (adaptive_) return;
    for (size_t k = 0; k < movers.size(); ++k) {
      if (!IsBetter(particles_.best[guides[k]], particles_.best[movers[k]])) {
        guides[k] = movers[k];
      }
    }
  }

  void Adapt(bool improved) override {
    if (adaptive_) size_ = improved ? least_ : Cap(int64_t{size_} + least_);
  }

  void Transfer(Archive& archive) override {
    archive(size_);
    archive.Require(size_ >= least_ && size_ < particles_.count);
  }

 private:
  int32_t Cap(int64_t size) const {
    return std::min<int64_t>(size, particles_.count - 1);
  }

  // Floyd's sampling from the others, numbered as if `particle` were absent.
  void List(int32_t particle, std::vector<int32_t>& neighbors) override {
    const int32_t others = particles_.count - 1;
    for (int32_t last = others - size_; last < others; ++last) {
      const int32_t drawn = particles_.random.Integer(last + 1);
      neighbors.push_back(taken_[drawn] ? last : drawn);
      taken_[neighbors.back()] = true;
    }
    for (int32_t& neighbor : neighbors) {
      taken_[neighbor] = false;
      if (neighbor >= particle) ++neighbor;
    }
  }

  const bool adaptive_;
  const int32_t least_;
  int32_t size_;
  NeighborDraw draw_;
  std::vector<bool> taken_;
};

}  // namespace

void Neighborhood::ChooseGuides(Indices movers, int32_t* guides) {
  const std::vector<Score>& best = particles_.best;
  for (const int32_t mover : movers) {
    int32_t guide = mover;
    for (const int32_t neighbor : Neighbors(mover)) {
      if (IsBetter(best[neighbor], best[guide])) guide = neighbor;
    }
    *guides++ = guide;
  }
}

std::unique_ptr<Neighborhood> MakeNeighborhood(Particles& particles,
                                               const Options& resolved) {
  using Distances = std::initializer_list<int64_t>;
  switch (resolved.topology.value_or(Topology::kGlobal)) {
    case Topology::kRing:
      return std::make_unique<Circulant>(particles, Distances{1});
    case Topology::kVonNeumann:
      return std::make_unique<Circulant>(
          particles, Distances{1, std::lround(std::sqrt(particles.count))});
    case Topology::kRandom:
      return std::make_unique<RandomSubset>(
          particles, resolved.min_neighbors_fraction.value_or(0),
          resolved.algorithm == Algorithm::kAdaptive);
    case Topology::kGlobal:
      break;
  }
  return std::make_unique<Global>(particles);
}

}  // namespace volery::core
