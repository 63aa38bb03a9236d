// The rules that move a particle's continuous coordinates.

#ifndef VOLERY_CORE_METHODS_SWARM_RULE_H_
#define VOLERY_CORE_METHODS_SWARM_RULE_H_

#include <cstddef>
#include <cstdint>
#include <memory>

#include "core/methods/swarm/kernels.h"
#include "core/methods/swarm/neighborhood.h"
#include "core/methods/swarm/particles.h"
#include "core/support/archive.h"
#include "volery/core/options.h"

namespace volery::core {

// What a rule moves: the first `columns` columns of the movers.
struct Flight {
  Particles& particles;
  Neighborhood& neighborhood;
  size_t columns;
  Limits limits;
  Indices movers;
  const int32_t* guides;  // One for each mover.
};

class Rule {
 public:
  virtual ~Rule() = default;

  virtual void Move(const Flight& flight) = 0;

  // Hears whether the swarm's best improved in an iteration after the first.
  virtual void Adapt(bool /*improved*/) {}
  // Forgets what it has heard.
  virtual void Restart() {}
  virtual void Transfer(Archive& /*archive*/) {}
};

std::unique_ptr<Rule> MakeRule(const Options& resolved);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SWARM_RULE_H_
