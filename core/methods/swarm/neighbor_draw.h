// Draws the best of a random subset of particles without drawing the subset.

#ifndef VOLERY_CORE_METHODS_SWARM_NEIGHBOR_DRAW_H_
#define VOLERY_CORE_METHODS_SWARM_NEIGHBOR_DRAW_H_

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/methods/swarm/particles.h"
#include "volery/core/problem.h"

namespace volery::core {

// Among m ranked others, the best of a uniform subset of N has rank k or worse
// (from 0) with probability C(m - k, N) / C(m, N). So one draw gives its rank.
// That falls off quickly, and only the first few particles need to be ranked.
//
// All members are scratch space or hints: none affects the outcome.
class NeighborDraw {
 public:
  explicit NeighborDraw(int32_t swarm_size);

  // Gives each mover the best of `neighbors` other particles, at least 1 and
  // at most all. Equal personal bests are equally likely.
  void Choose(Particles& particles, int32_t neighbors, Indices movers,
              int32_t* guides);

 private:
  // Fills `drawn_` and returns a bound on its ranks.
  size_t DrawRanks(Particles& particles, int32_t neighbors, size_t count);

  // Ranks at least the best `depth` particles, and all that tie with them.
  void Rank(const std::vector<Score>& best, size_t depth);
  // Lists the feasible particles whose values are at most `cutoff_`.
  size_t Shortlist(const std::vector<Score>& best);
  void RankByCounting(size_t count);
  void RankBySorting(const std::vector<Score>& best, size_t count);

  // A particle other than `mover` that ties with `guide`, or `guide`.
  int32_t BreakTie(Random& random, int32_t mover, int32_t guide) const;

  std::vector<double> table_;
  std::vector<double> keys_;
  std::vector<int64_t> drawn_;
  std::vector<int32_t> shortlist_;
  std::vector<int64_t> counts_;

  // The ranked particles, best first and by index among equals.
  std::vector<int32_t> order_;
  // By particle: its place in `order_`, and that of the first of its equals.
  std::vector<int32_t> place_;
  std::vector<int32_t> first_equal_;
  // By the place of the first of some equals: their number.
  std::vector<int32_t> equals_;
  bool has_ties_ = false;  // If false, no two ranked particles are equal.

  // Personal bests only improve, so a value that kept `deepest_` particles on
  // the shortlist will do so again.
  double cutoff_ = kInfinity;
  size_t deepest_ = 0;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SWARM_NEIGHBOR_DRAW_H_
