// Topologies: who informs whom.

#ifndef VOLERY_CORE_METHODS_SWARM_NEIGHBORHOOD_H_
#define VOLERY_CORE_METHODS_SWARM_NEIGHBORHOOD_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "core/methods/swarm/particles.h"
#include "core/support/archive.h"
#include "volery/core/options.h"

namespace volery::core {

class Neighborhood {
 public:
  // `particles` must outlive the neighbourhood.
  explicit Neighborhood(Particles& particles) : particles_(particles) {
    listed_.reserve(particles.count);
  }
  virtual ~Neighborhood() = default;

  // The other particles that inform one, each once. The caller may reorder
  // them. Valid until the next call.
  std::span<int32_t> Neighbors(int32_t particle) {
    listed_.clear();
    List(particle, listed_);
    return listed_;
  }

  // Gives each mover the particle whose personal best it follows: by default
  // the best of itself and its neighbours, the first listed among equals.
  virtual void ChooseGuides(Indices movers, int32_t* guides);

  // Hears whether the swarm's best improved in an iteration.
  virtual void Adapt(bool /*improved*/) {}
  virtual void Transfer(Archive& /*archive*/) {}

 protected:
  virtual void List(int32_t particle, std::vector<int32_t>& neighbors) = 0;

  Particles& particles_;

 private:
  std::vector<int32_t> listed_;
};

std::unique_ptr<Neighborhood> MakeNeighborhood(Particles& particles,
                                               const Options& resolved);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SWARM_NEIGHBORHOOD_H_
