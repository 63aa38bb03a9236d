// Gets a swarm out of two places where MATLAB's stops.
//
// Particles that overshoot are clamped to a bound, and once all personal bests
// lie there nothing pulls them off it. And a swarm with no value has nothing to
// fly to, so it hardly moves. In both, particles are placed instead of moved.

#ifndef VOLERY_CORE_METHODS_SWARM_DEAD_ENDS_H_
#define VOLERY_CORE_METHODS_SWARM_DEAD_ENDS_H_

#include <cstdint>
#include <vector>

#include "core/methods/swarm/particles.h"
#include "core/space/encoding.h"
#include "core/support/archive.h"
#include "volery/core/options.h"

namespace volery::core {

class DeadEnds {
 public:
  // The first two must outlive this.
  DeadEnds(Particles& particles, const Encoding& encoding,
           const Options& resolved);

  // See Method::EscapeDeadEnd.
  bool Escape();
  // Returns whether an escape has succeeded in this iteration. The particles
  // then have fresh velocities.
  bool EndIteration();

  // Whether Place takes the place of moves.
  bool escaping() const { return attempts_ > 0; }
  // Draws a position anew, or tries the best one a step inside a bound.
  void Place(int32_t particle);

  void Transfer(Archive& archive);

 private:
  bool HasValue() const;
  Interval StartingRange(size_t column) const;
  // The continuous columns in which the best position is on a bound.
  std::vector<size_t> ColumnsOnBounds() const;
  int64_t StepsForEach(size_t columns) const;
  void Scatter(int32_t particle);
  void Probe(int32_t particle);

  Particles& particles_;
  const Encoding& encoding_;
  const std::vector<double> spans_;
  // For how many iterations a swarm with no value looks for one.
  const int64_t most_scatters_;
  // How many iterations late a value may come.
  const int64_t lag_;

  int64_t attempts_ = 0;  // Iterations in a row that would have been the last.
  bool attempted_ = false;  // This iteration is one of them.
  int64_t probes_ = 0;
  // Of the probes: the position, and its columns on bounds.
  std::vector<double> base_;
  std::vector<size_t> columns_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SWARM_DEAD_ENDS_H_
