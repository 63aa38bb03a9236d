// Local methods that refine a swarm's best point.

#ifndef VOLERY_CORE_HYBRID_HYBRID_H_
#define VOLERY_CORE_HYBRID_HYBRID_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "core/stage.h"
#include "volery/core/options.h"
#include "volery/core/problem.h"

namespace volery::core {

// Raise it whenever a hybrid's points or saved state change.
inline constexpr int kHybridRevision = 1;

// A stage that ends by itself, within its own limits, and says why.
class Hybrid : public Stage {
 public:
  virtual int64_t iterations() const = 0;
  // Meaningful once round() is empty; see volery.v1.HybridResult.
  virtual int exitflag() const = 0;
  virtual std::string message() const = 0;
};

// Fills in the defaults. Refuses a problem that the method cannot take, and
// options that it lacks.
absl::StatusOr<HybridOptions> ResolveHybridOptions(HybridFcn method,
                                                   const Problem& problem,
                                                   HybridOptions options);

// About how many bytes the method holds.
int64_t EstimateHybridMemory(HybridFcn method, const Problem& problem);

// Makes `resolved.hybrid_fcn`, to refine the free real variables of `start`.
std::unique_ptr<Hybrid> MakeHybrid(const Problem& problem,
                                   const Options& resolved,
                                   std::span<const double> start);

}  // namespace volery::core

#endif  // VOLERY_CORE_HYBRID_HYBRID_H_
