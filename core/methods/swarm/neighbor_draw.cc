#include "core/methods/swarm/neighbor_draw.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <span>

namespace volery::core {
namespace {

// Up to these sizes, comparing all with all in vectors beats a binary search
// and a sort, whose branches cannot be predicted.
constexpr size_t kMostScanned = 128;
constexpr size_t kMostCounted = 512;

constexpr int32_t kUnranked = std::numeric_limits<int32_t>::max();

}  // namespace

NeighborDraw::NeighborDraw(int32_t swarm_size)
    : table_(swarm_size),
      keys_(swarm_size),
      drawn_(swarm_size),
      shortlist_(swarm_size),
      counts_(swarm_size),
      order_(swarm_size),
      place_(swarm_size),
      first_equal_(swarm_size),
      equals_(swarm_size) {}

void NeighborDraw::Choose(Particles& particles, int32_t neighbors,
                          Indices movers, int32_t* guides) {
  // A mover skips itself, which takes one more place.
  Rank(particles.best, DrawRanks(particles, neighbors, movers.size()) + 2);
  for (size_t k = 0; k < movers.size(); ++k) {
    const int64_t rank = drawn_[k];
    guides[k] = order_[rank + (rank >= place_[movers[k]] ? 1 : 0)];
  }
  for (size_t k = 0; has_ties_ && k < movers.size(); ++k) {
    if (equals_[first_equal_[guides[k]]] == 1) continue;
    guides[k] = BreakTie(particles.random, movers[k], guides[k]);
  }
}

size_t NeighborDraw::DrawRanks(Particles& particles, int32_t neighbors,
                               size_t count) {
  // Draws and probabilities are negated, so that the table ascends.
  const int32_t* draws = particles.draws.Take(count);
  int32_t least = std::numeric_limits<int32_t>::max();
  for (size_t k = 0; k < count; ++k) {
    keys_[k] = -draws[k];
    least = std::min(least, draws[k]);
  }
  size_t size = 0;
  double tail = 1 / kDrawScale;
  for (double others = particles.count - 1;; --others) {
    tail *= (others - neighbors) / others;
    if (tail <= least) break;
    table_[size++] = -tail;
  }
  const std::span<const double> table(table_.data(), size);
  if (size <= kMostScanned) {
    CountLess(table, {keys_.data(), count}, drawn_.data());
  } else {
    for (size_t k = 0; k < count; ++k) {
      drawn_[k] = std::ranges::lower_bound(table, keys_[k]) - table.begin();
    }
  }
  return size;
}

void NeighborDraw::Rank(const std::vector<Score>& best, size_t depth) {
  std::ranges::fill(place_, kUnranked);
  size_t count = Shortlist(best);
  if (count < depth) {
    cutoff_ = kInfinity;
    count = Shortlist(best);
  }
  if (count < depth) {
    std::iota(shortlist_.begin(), shortlist_.end(), 0);
    RankBySorting(best, best.size());
    return;
  }
  if (count <= kMostCounted) {
    RankByCounting(count);
  } else {
    RankBySorting(best, count);
  }
  deepest_ = std::max(depth, deepest_ - deepest_ / 16);
  cutoff_ = best[order_[std::min(deepest_, count - 1)]].value;
}

size_t NeighborDraw::Shortlist(const std::vector<Score>& best) {
  const double cutoff = cutoff_;
  size_t count = 0;
  for (size_t i = 0; i < best.size(); ++i) {
    const Score score = best[i];
    shortlist_[count] = i;
    keys_[count] = score.value;
    count += static_cast<size_t>(score.value <= cutoff) &
             static_cast<size_t>(score.violation <= 0);
  }
  return count;
}

void NeighborDraw::RankByCounting(size_t count) {
  const std::span<const double> values(keys_.data(), count);
  CountLess(values, values, counts_.data());
  std::fill_n(equals_.begin(), count, 0);
  for (size_t k = 0; k < count; ++k) {
    const int32_t particle = shortlist_[k];
    const int32_t first = counts_[k];
    const int32_t place = first + equals_[first]++;
    first_equal_[particle] = first;
    place_[particle] = place;
    order_[place] = particle;
  }
  // Equals leave places at which no group begins.
  has_ties_ = std::ranges::count(std::span(equals_).first(count), 0) > 0;
}

void NeighborDraw::RankBySorting(const std::vector<Score>& best, size_t count) {
  std::copy_n(shortlist_.begin(), count, order_.begin());
  SortByScore(best, {order_.data(), count});
  has_ties_ = true;
  int32_t first = 0;
  for (int32_t place = 0; place < count; ++place) {
    const int32_t particle = order_[place];
    if (IsBetter(best[order_[first]], best[particle])) first = place;
    first_equal_[particle] = first;
    place_[particle] = place;
    equals_[first] = place - first + 1;
  }
}

int32_t NeighborDraw::BreakTie(Random& random, int32_t mover,
                               int32_t guide) const {
  const int32_t first = first_equal_[guide];
  const int32_t count = equals_[first];
  const int32_t own = place_[mover];
  const bool among_them = own >= first && own - first < count;
  const int32_t place = first + random.Integer(among_them ? count - 1 : count);
  return order_[among_them && place >= own ? place + 1 : place];
}

}  // namespace volery::core
