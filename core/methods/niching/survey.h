// Samples the space, and hands out the better points as seeds.

#ifndef VOLERY_CORE_METHODS_NICHING_SURVEY_H_
#define VOLERY_CORE_METHODS_NICHING_SURVEY_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/methods/local_search.h"
#include "core/methods/niching/atlas.h"
#include "core/methods/niching/scout.h"
#include "core/support/even_sequence.h"

namespace volery::core::portfolio {

// Each sample is larger than the one before, and so are the populations that
// search from its seeds.
class Survey {
 public:
  // Both must outlive the survey.
  Survey(SearchContext& context, Atlas& atlas);

  static size_t MostSeeds(size_t dimensions);

  // Whether the next sample has all its points drawn.
  bool drawn() const { return drawn_ >= size_; }
  void Draw(std::span<double> x);
  // Takes a point for the next sample, drawn here or not.
  void Add(std::span<const double> x, const Score& score);

  // Sends the scout to the next seed; false if that needs more of a sample.
  // `left` is the budget that remains.
  bool Dispatch(Scout& scout, bool by_gradients, int64_t left);

  void Transfer(Archive& archive);

 private:
  void Recombine(std::span<double> x);
  void KeepBest(size_t count);
  void SelectSeeds(int64_t left);
  void TightenTolerance();
  std::vector<Candidate> NearestBetter(size_t seed) const;

  SearchContext& context_;
  Atlas& atlas_;
  const EvenSequence sequence_;
  uint64_t index_;  // In the sequence.

  // The next sample.
  uint64_t size_;
  uint64_t drawn_ = 0;
  uint64_t added_ = 0;
  std::vector<Candidate> sample_;

  // The best of the last, in order.
  std::vector<Candidate> seeds_;
  uint64_t next_seed_ = 0;
  double spacing_ = 1;
  double growth_ = 0;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_NICHING_SURVEY_H_
