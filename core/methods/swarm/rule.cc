#include "core/methods/swarm/rule.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

namespace volery::core {
namespace {

// Three matrices with more numbers than this take over 6 MB.
constexpr size_t kLargeMatrix = 1 << 18;

// An inertia of 1 and the options' weights, all times `factor`.
Weights ScaledWeights(const Options& options, double factor = 1) {
  return {factor, factor * options.self_adjustment_weight.value_or(0),
          factor * options.social_adjustment_weight.value_or(0)};
}

// Clerc and Kennedy's coefficient, chi.
double Constriction(const Options& options) {
  const Weights weights = ScaledWeights(options);
  const double phi = weights.self + weights.social;
  return 2 * options.kappa.value_or(1) /
         std::abs(2 - phi - std::sqrt(phi * (phi - 4)));
}

// v = w v + c1 u1 (p - x) + c2 u2 (g - x), with constant weights.
class TwoPulls : public Rule {
 public:
  explicit TwoPulls(const Weights& weights) : weights_(weights) {}

  void Move(const Flight& flight) final {
    Particles& particles = flight.particles;
    const Matrices swarm = {
        flight.columns,     particles.width,
        particles.x.data(), particles.v.data(),
        particles.p.data(), particles.x.size() > kLargeMatrix};
    const size_t draws_each = 2 * flight.columns;
    const size_t at_once =
        std::max<size_t>(1, Particles::kDrawsAtOnce / draws_each);
    for (size_t k = 0; k < flight.movers.size(); k += at_once) {
      const size_t count = std::min(at_once, flight.movers.size() - k);
      Fly(swarm, flight.movers.subspan(k, count), flight.guides + k, weights_,
          flight.limits, particles.draws.Take(count * draws_each));
    }
  }

 protected:
  Weights weights_;
};

// The inertia doubles while the swarm improves and halves while it stalls.
class AdaptiveInertia final : public TwoPulls {
 public:
  explicit AdaptiveInertia(const Options& options)
      : TwoPulls(ScaledWeights(options)),
        least_(options.inertia_range[0]),
        most_(options.inertia_range[1]) {
    Restart();
  }

  void Restart() override {
    weights_.inertia = least_ < 0 ? least_ : most_;
    stalls_ = 0;
  }

  // After every iteration, not only those that improve: otherwise a stalled
  // swarm keeps an inertia above 1 and flies apart.
  void Adapt(bool improved) override {
    stalls_ = improved ? std::max<int64_t>(0, stalls_ - 1) : stalls_ + 1;
    const double factor = stalls_ < 2 ? 2 : stalls_ > 5 ? 0.5 : 1;
    weights_.inertia = std::clamp(weights_.inertia * factor, least_, most_);
  }

  void Transfer(Archive& archive) override {
    archive(weights_.inertia, stalls_);
    archive.Require(weights_.inertia >= least_ && weights_.inertia <= most_ &&
                    IsCount(stalls_));
  }

 private:
  const double least_;
  const double most_;
  int64_t stalls_ = 0;
};

// The inertia falls linearly from the first move to the last that the limits
// on iterations and evaluations allow.
class FallingInertia final : public TwoPulls {
 public:
  explicit FallingInertia(const Options& options)
      : TwoPulls(ScaledWeights(options)),
        least_(options.inertia_range[0]),
        most_(options.inertia_range[1]),
        moves_(std::min(options.max_iterations.value_or(0),
                        (options.max_function_evaluations.value_or(
                             std::numeric_limits<int64_t>::max()) -
                         1) /
                            options.swarm_size.value_or(1))) {
    SetInertia();
  }

  void Adapt(bool /*improved*/) override {
    ++moved_;
    SetInertia();
  }

  void Transfer(Archive& archive) override {
    archive(moved_);
    archive.Require(IsCount(moved_));
    SetInertia();
  }

 private:
  void SetInertia() {
    const double share = moved_ / std::max(1.0, moves_ - 1.0);
    weights_.inertia = most_ - (most_ - least_) * std::min(1.0, share);
  }

  const double least_;
  const double most_;
  const int64_t moves_;
  int64_t moved_ = 0;
};

class BareBones final : public Rule {
 public:
  void Move(const Flight& flight) override {
    Particles& particles = flight.particles;
    const int32_t* guide = flight.guides;
    for (const int32_t mover : flight.movers) {
      SampleNormal(particles.row(mover, 0, flight.columns),
                   particles.personal_best(mover),
                   particles.personal_best(*guide++), flight.limits,
                   particles.draws.Take(2 * flight.columns));
    }
  }
};

// v = chi (v + phi sum of W_k u_k (p_k - x) over the neighbours), where the
// shares W_k add up to 1.
class FullyInformed final : public Rule {
 public:
  explicit FullyInformed(const Options& options)
      : weights_(ScaledWeights(options, Constriction(options))),
        by_fitness_(options.neighbor_weights == NeighborWeights::kFitness),
        shares_(options.swarm_size.value_or(0), 1) {}

  void Move(const Flight& flight) override {
    Particles& particles = flight.particles;
    for (const int32_t mover : flight.movers) {
      const std::span<int32_t> neighbors = flight.neighborhood.Neighbors(mover);
      const double total = by_fitness_ ? ShareByRank(particles.best, neighbors)
                                       : neighbors.size();
      const double pull = (weights_.self + weights_.social) / total;
      const Row row = particles.row(mover, 0, flight.columns);
      for (size_t k = 0; k < neighbors.size(); ++k) {
        Pull(row, k == 0 ? weights_.inertia : 1, pull * shares_[k],
             particles.personal_best(neighbors[k]),
             particles.draws.Take(flight.columns));
      }
      Advance(row, flight.limits);
    }
  }

 private:
  // Sorts the neighbours and gives each the number that are no better than it.
  // Unlike values, ranks need no scale or sign. Returns the total.
  double ShareByRank(const std::vector<Score>& best,
                     std::span<int32_t> neighbors) {
    SortByScore(best, neighbors);
    double total = 0;
    size_t first_equal = 0;
    for (size_t k = 0; k < neighbors.size(); ++k) {
      if (IsBetter(best[neighbors[first_equal]], best[neighbors[k]])) {
        first_equal = k;
      }
      total += shares_[k] = neighbors.size() - first_equal;
    }
    return total;
  }

  const Weights weights_;
  const bool by_fitness_;
  std::vector<double> shares_;
};

}  // namespace

std::unique_ptr<Rule> MakeRule(const Options& resolved) {
  switch (resolved.algorithm) {
    case Algorithm::kAdaptive:
      return std::make_unique<AdaptiveInertia>(resolved);
    case Algorithm::kInertia:
      return std::make_unique<FallingInertia>(resolved);
    case Algorithm::kConstriction:
      return std::make_unique<TwoPulls>(
          ScaledWeights(resolved, Constriction(resolved)));
    case Algorithm::kBareBones:
      return std::make_unique<BareBones>();
    case Algorithm::kFullyInformed:
      return std::make_unique<FullyInformed>(resolved);
    default:
      return std::make_unique<TwoPulls>(ScaledWeights(resolved));
  }
}

}  // namespace volery::core
