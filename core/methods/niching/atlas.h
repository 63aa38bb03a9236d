// What a search for several optima knows of the landscape.

#ifndef VOLERY_CORE_METHODS_NICHING_ATLAS_H_
#define VOLERY_CORE_METHODS_NICHING_ATLAS_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/methods/local_search.h"
#include "core/support/archive.h"

namespace volery::core::portfolio {

// Where a local search ended.
struct Landmark : Candidate {
  uint64_t id = 0;  // They rise with time.
  // It may be no optimum: gradients can end at a kink or a saddle, and a search
  // that could not reach the first `wanted` was given up.
  bool provisional = false;
};

// Landmarks in different basins, best first. The first `wanted` are the optima;
// the rest keep later searches from repeating earlier ones.
class Atlas {
 public:
  // Keeps the context's best point at the one that a search has to beat.
  Atlas(SearchContext& context, size_t wanted);

  static size_t Capacity(size_t dimensions, size_t wanted);

  const std::vector<Landmark>& landmarks() const { return landmarks_; }
  // The feasible ones among the first `wanted`.
  std::span<const Landmark> optima() const;
  bool complete() const { return optima().size() == wanted_; }
  uint64_t next_id() const { return next_id_; }
  const Landmark* Find(uint64_t id) const;

  void Add(const Candidate& candidate, bool provisional);
  void Remove(uint64_t id);
  // Returns the best optimum that is provisional, and clears its mark; or null.
  const Landmark* TakeProvisional();

  struct Lonely {
    const Landmark* landmark = nullptr;
    double room = 0;  // The distance to the nearest better one.
  };
  // Of some drawn at random, with a liking for good ones, the landmark that is
  // furthest from all better ones. None ties with the best.
  Lonely DrawLonely();

  // Differences of value below this are of no interest.
  double tolerance() const { return tolerance_; }
  void set_tolerance(double tolerance) { tolerance_ = tolerance; }

  void Transfer(Archive& archive);

 private:
  void SetBar();

  SearchContext& context_;
  const size_t wanted_;
  std::vector<Landmark> landmarks_;
  uint64_t next_id_ = 1;
  double tolerance_ = 0;
};

// Transfers up to `most` candidates with finite coordinates and values.
void TransferCandidates(Archive& archive, size_t dimensions, size_t most,
                        std::vector<Candidate>& candidates);

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_NICHING_ATLAS_H_
