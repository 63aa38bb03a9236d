#include "core/methods/niching/survey.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/portable_math.h"

namespace volery::core::portfolio {
namespace {

// Of the difference between a good seed's value and the best. The first sample
// may be far from every optimum, where values are of another order.
constexpr double kFirstTolerance = 1e-13;
constexpr double kTolerance = 1e-11;
// With more axes, the sequence's first thousands of points lie on few planes.
constexpr int kMostEvenAxes = 6;
constexpr uint64_t kRecombineEvery = 4;
// Of a larger sample, too few of the best would fit, and basins with high rims
// would have no seed.
constexpr uint64_t kLargestSample = 4000;
// The share of a sample that become seeds, once there are optima to beat.
constexpr double kSeedShare = 0.35;
// Of the populations, from one sample to the next.
constexpr double kGrowth = 1.15;
constexpr double kMostGrowth = 16;

}  // namespace

Survey::Survey(SearchContext& context, Atlas& atlas)
    : context_(context),
      atlas_(atlas),
      sequence_(std::min(context.domain.size(), kMostEvenAxes)),
      index_(context.random.Bits()),
      size_(std::min(16 * context.domain.size() + 16, 256)) {}

size_t Survey::MostSeeds(size_t dimensions) {
  return std::clamp<size_t>((1 << 18) / (dimensions + 1), 16, 1024);
}

void Survey::Draw(std::span<double> x) {
  const Domain& domain = context_.domain;
  if (++drawn_ % kRecombineEvery == 0 && !atlas_.optima().empty()) {
    return Recombine(x);
  }
  ++index_;
  for (int i = 0; i < domain.size(); ++i) {
    x[i] = domain[i].At(i < kMostEvenAxes ? sequence_.At(index_, i)
                                          : context_.random.Uniform());
  }
}

// Where groups of variables act apart, each group's good values combine into
// further optima, whose basins may be too small for any sample to hit. The
// jitter finds those that crowd in a small part of the space.
void Survey::Recombine(std::span<double> x) {
  Random& random = context_.random;
  const std::span<const Landmark> optima = atlas_.optima();
  const Vector& a = optima[random.Integer(optima.size())].x;
  const Vector& b = optima[random.Integer(optima.size())].x;
  const double jitter = Exp(random.Uniform(Log(1e-3), Log(0.02)));
  for (int i = 0; i < context_.domain.size(); ++i) {
    const Vector& parent = random.Integer(2) == 0 ? a : b;
    x[i] = context_.domain[i].Snap(parent[i] + jitter * random.Normal());
  }
}

void Survey::Add(std::span<const double> x, const Score& score) {
  ++added_;
  if (!score.finished() || score.value == kInfinity) return;
  sample_.push_back({Vector(x.begin(), x.end()), score});
  const size_t most = MostSeeds(x.size());
  if (sample_.size() >= 2 * most) KeepBest(most);
}

void Survey::KeepBest(size_t count) {
  std::ranges::stable_sort(sample_, IsBetter, &Candidate::score);
  sample_.resize(std::min(count, sample_.size()));
}

void Survey::SelectSeeds(int64_t left) {
  const auto added = static_cast<double>(added_);
  KeepBest(std::min<size_t>(MostSeeds(context_.domain.size()),
                            1 + (atlas_.complete() ? kSeedShare : 1) * added));
  seeds_ = std::exchange(sample_, {});
  next_seed_ = 0;
  spacing_ = Exp(-Log(added) / context_.domain.size());
  growth_ = growth_ == 0 ? 1 : std::min(growth_ * kGrowth, kMostGrowth);
  if (!seeds_.empty()) TightenTolerance();
  size_ = std::clamp<uint64_t>(std::max<int64_t>(left / 4, 0), 16,
                               std::min<uint64_t>(2 * size_, kLargestSample));
  drawn_ = added_ = 0;
}

void Survey::TightenTolerance() {
  const bool first = atlas_.tolerance() == 0;
  const double range =
      std::abs(seeds_[seeds_.size() / (first ? 3 : 8)].score.value -
               seeds_.front().score.value);
  if (!(range > 0 && range < kInfinity)) return;
  atlas_.set_tolerance(first
                           ? kFirstTolerance * range
                           : std::min(atlas_.tolerance(), kTolerance * range));
}

bool Survey::Dispatch(Scout& scout, bool by_gradients, int64_t left) {
  if (next_seed_ >= seeds_.size() && added_ >= size_) SelectSeeds(left);
  if (next_seed_ >= seeds_.size()) return false;
  const Candidate& seed = seeds_[next_seed_];
  std::vector<Candidate> neighbors = NearestBetter(next_seed_++);
  const double room =
      neighbors.empty()
          ? spacing_
          : std::sqrt(context_.SquaredDistance(seed.x, neighbors.back().x));
  const double population = std::min<double>(
      growth_ * context_.UsualPopulation(), LocalSearch::kMostPopulation);
  scout.Explore(seed, std::move(neighbors),
                {.spacing = spacing_,
                 .deviation = 0.3 * std::max(room, 0.3 * spacing_) /
                              std::sqrt(context_.domain.size()),
                 .population = 2 * static_cast<int32_t>(population / 2),
                 .by_gradients = static_cast<int16_t>(by_gradients)});
  return true;
}

std::vector<Candidate> Survey::NearestBetter(size_t seed) const {
  // While optima are missing, a needless search is the lesser evil.
  const size_t most =
      atlas_.complete()
          ? std::min<size_t>(context_.domain.size() + 1, Scout::kMostNeighbors)
          : 1;
  std::vector<std::pair<double, const Candidate*>> nearest;
  const auto consider = [&](const Candidate& other) {
    const double distance = context_.SquaredDistance(seeds_[seed].x, other.x);
    if (nearest.size() == most && distance >= nearest.back().first) return;
    const auto place = std::ranges::find_if(
        nearest, [&](const auto& entry) { return entry.first > distance; });
    nearest.emplace(place, distance, &other);
    if (nearest.size() > most) nearest.pop_back();
  };
  for (const Landmark& landmark : atlas_.landmarks()) {
    if (IsBetter(seeds_[seed].score, landmark.score)) break;
    consider(landmark);
  }
  for (size_t other = 0; other < seed; ++other) consider(seeds_[other]);
  std::vector<Candidate> neighbors;
  for (size_t i = nearest.size(); i-- > 0;)
    neighbors.push_back(*nearest[i].second);
  return neighbors;
}

void Survey::Transfer(Archive& archive) {
  const size_t dimensions = context_.domain.size();
  archive(index_, size_, drawn_, added_, next_seed_, spacing_, growth_);
  TransferCandidates(archive, dimensions, 2 * MostSeeds(dimensions), sample_);
  TransferCandidates(archive, dimensions, MostSeeds(dimensions), seeds_);
  archive.Require(size_ >= 16 && size_ >> 40 == 0 && growth_ >= 0 &&
                  spacing_ > 0);
}

}  // namespace volery::core::portfolio
