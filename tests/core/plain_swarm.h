// The swarms written straight from their formulas: one number at a time, with
// the C library's functions and none of the product's loops.

#ifndef VOLERY_TESTS_CORE_PLAIN_SWARM_H_
#define VOLERY_TESTS_CORE_PLAIN_SWARM_H_

#include <array>
#include <cstdint>
#include <vector>

#include "tests/core/harness.h"

namespace volery::core::test {

// Synchronous, for bounded variables that are all real or all binary, and an
// objective that never fails.
class PlainSwarm {
 public:
  struct Particle {
    Numbers x, v, p;
    double best = kInfinity;
    bool inside = true;
  };

  PlainSwarm(Problem problem, Options resolved);

  const std::vector<Particle>& particles() const { return particles_; }

  // Evaluates the swarm and moves it.
  void Step(const Objective& objective);

 private:
  uint32_t Draw();
  Numbers Uniforms(double offset);

  void Adapt(bool improved);
  std::vector<int> Neighbors(int i);
  std::vector<int> Guides();
  int DrawGuide(int i);
  void Move(int i, int guide);
  void Pull(Particle& particle, double inertia, double weight,
            const Numbers& target);
  void PullFromAll(int i);
  void Confine(Particle& particle) const;
  double Chi() const;

  Problem problem_;
  Options options_;
  Random random_;
  std::array<std::array<uint32_t, 4>, 16> generators_;
  size_t drawn_ = 0;

  std::vector<Particle> particles_;
  int iteration_ = 0;
  int leader_ = 0;
  int stalls_ = 0;
  int least_neighbors_;
  int neighbors_;
  double inertia_;
};

}  // namespace volery::core::test

#endif  // VOLERY_TESTS_CORE_PLAIN_SWARM_H_
