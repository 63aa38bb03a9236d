// Runs a method for one objective on one weighted sum after another.

#ifndef VOLERY_CORE_METHODS_FRONT_WEIGHTED_SEARCH_H_
#define VOLERY_CORE_METHODS_FRONT_WEIGHTED_SEARCH_H_

#include <cstdint>
#include <span>

#include "core/methods/front/ray_population.h"
#include "core/methods/local_search.h"

namespace volery::core::portfolio {

// The first run weighs the objectives equally, the next take each nearly alone,
// and most of the rest spread between them. A run ends once its gains are small
// beside the extent of the front, since its digits matter less than the next
// run's.
class WeightedSearch {
 public:
  enum class Kind { kDescent, kCma };

  // Both references must outlive the search.
  WeightedSearch(Kind kind, SearchContext& context,
                 const RayPopulation& population);

  // Starts a run if none is under way, and returns whether it has a point to
  // give. The population must have a member. `left` is the budget that remains.
  bool Prepare(int64_t left);
  int32_t Propose(std::span<double> x) { return search_.Propose(x); }
  void Observe(int32_t tag, const Outcomes& outcome);

  // How many runs in a row have not bettered the front. One that found the
  // objectives not to be of its kind counts as several.
  uint64_t failures() const { return failures_; }

  void Transfer(Archive& archive);

 private:
  // The feasible sums since the last look at the run's progress.
  struct Window {
    uint64_t size = 0;
    double least = kInfinity;
    double most = -kInfinity;
    double earlier_least = kInfinity;
  };

  void Start(int64_t left);
  void ChooseWeights(uint64_t run);
  double Sum(Values values) const;
  Candidate BestMember() const;
  bool Exhausted() const;
  void End();

  const Kind kind_;
  SearchContext& context_;
  const RayPopulation& population_;
  LocalSearch search_;
  uint64_t runs_ = 0;
  uint64_t failures_ = 0;

  // Of the current run.
  Vector weights_;
  Vector ideal_;
  Vector extent_;
  Score to_beat_;
  uint64_t spent_ = 0;
  uint64_t allowance_ = 0;
  Window window_;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_FRONT_WEIGHTED_SEARCH_H_
