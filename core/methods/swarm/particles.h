// The state that a swarm's rule and topology work on.

#ifndef VOLERY_CORE_METHODS_SWARM_PARTICLES_H_
#define VOLERY_CORE_METHODS_SWARM_PARTICLES_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/methods/swarm/draw_stream.h"
#include "core/methods/swarm/kernels.h"
#include "core/score.h"
#include "core/support/aligned_vector.h"
#include "core/support/random.h"

namespace volery::core {

// Particles by index.
using Indices = std::span<const int32_t>;

// Puts the best first, and equals in the order of their indices.
inline void SortByScore(std::span<const Score> scores,
                        std::span<int32_t> indices) {
  std::sort(indices.begin(), indices.end(), [&](int32_t a, int32_t b) {
    return a < b ? !IsBetter(scores[b], scores[a])
                 : IsBetter(scores[a], scores[b]);
  });
}

struct Particles {
  // So many draws stay in the first-level cache between making and use.
  static constexpr size_t kDrawsAtOnce = 2048;

  Particles(int32_t count, size_t width, uint64_t seed)
      : count(count),
        width(width),
        x(count * width),
        v(count * width),
        p(count * width),
        best(count),
        random(seed, 0),
        draws(Random(seed, 1),
              std::max({kDrawsAtOnce, 2 * width, static_cast<size_t>(count)})) {
  }

  // Columns [first, last) of a particle.
  Row row(int32_t i, size_t first, size_t last) {
    return {last - first, x.data() + i * width + first,
            v.data() + i * width + first};
  }
  const double* personal_best(int32_t i) const { return &p[i * width]; }

  int32_t count;
  size_t width;
  // Row-major positions, velocities and personal bests. Always finite.
  AlignedVector<double> x, v, p;
  std::vector<Score> best;  // The score of each p.
  int32_t leader = 0;       // The first particle to reach the best score.
  Random random;            // For single draws.
  DrawStream draws;         // For whole rows.
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SWARM_PARTICLES_H_
