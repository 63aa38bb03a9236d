// Tells whether two points lie in one basin, by looking for a hill between them
// (Ursem, 1999).

#ifndef VOLERY_CORE_METHODS_NICHING_HILL_PROBE_H_
#define VOLERY_CORE_METHODS_NICHING_HILL_PROBE_H_

#include <cstdint>
#include <span>

#include "core/methods/member.h"
#include "core/support/archive.h"

namespace volery::core::portfolio {

// Probes the segment between them, one point at a time, until a probe is worse
// than both ends.
class HillProbe {
 public:
  static constexpr int kMostProbes = 10;
  enum class Verdict { kOpen, kHill, kOneBasin };

  explicit HillProbe(const Domain& domain);

  // The first probes spread evenly. The last three close in on the worse end,
  // and find the rim of even a small basin if that end is at its bottom.
  void Start(const Candidate& a, const Candidate& b, int probes);

  void WriteProbe(std::span<double> x) const;
  // A rise of no more than `tolerance` is no hill.
  Verdict Observe(const Score& score, double tolerance);

  void Transfer(Archive& archive);

 private:
  const Domain* domain_;
  Candidate worse_;
  Vector better_;
  uint32_t probe_ = 0;
  uint32_t probes_ = 1;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_NICHING_HILL_PROBE_H_
