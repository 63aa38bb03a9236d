// Follows one promising point to the bottom of its basin, unless that is known.

#ifndef VOLERY_CORE_METHODS_NICHING_SCOUT_H_
#define VOLERY_CORE_METHODS_NICHING_SCOUT_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/methods/local_search.h"
#include "core/methods/niching/atlas.h"
#include "core/methods/niching/hill_probe.h"

namespace volery::core::portfolio {

// A scout gives up unless hills part its seed from the nearest better points.
// It then searches, checking now and then that it is not running into a
// landmark, and enters its end in the atlas in place of any worse landmark of
// the same basin.
class Scout {
 public:
  static constexpr size_t kMostNeighbors = 4;

  // How to search.
  struct Plan {
    double spacing = 1;  // Between the points of the seed's sample.
    double deviation = 0;
    int32_t population = 0;
    int16_t by_gradients = 0;
    int16_t roams = 0;  // By Hop or Restart.
  };

  // Both must outlive the scout, which is idle at first.
  Scout(SearchContext& context, Atlas& atlas);

  // `neighbors` are better than the seed, and the nearest comes last.
  void Explore(const Candidate& seed, std::vector<Candidate> neighbors,
               const Plan& plan);
  // Makes sure of a provisional landmark, with a search that needs no gradient.
  void Confirm(const Landmark& landmark);

  // Searches from a random point, unvetted. With many variables the worse end
  // of
  // a probe is often above every hill, so vetting passes no seed at all.
  void Restart(bool by_gradients);
  // Searches widely around a landmark that is far from all better ones, and so
  // may lie in a rugged funnel of its own. Stays idle if there is none.
  void Hop();

  bool idle() const { return phase_ == Phase::kIdle; }
  bool ready() const;
  bool roams() const { return plan_.roams != 0; }
  // Whether gradients have misled it.
  bool misled() const { return misled_; }

  // Writes the next point, if ready(), and returns its tag.
  int32_t Propose(std::span<double> x);
  void Observe(int32_t tag, const Outcomes& outcome);

  void Transfer(Archive& archive);

 private:
  enum class Phase : int32_t { kIdle, kVet, kSearch, kCheck, kSettle };

  void VetOrSearch();
  void StartCma();
  void EndSearchRound();
  bool DescentStalled();
  bool TooWide() const;
  bool Converged() const;
  bool Hopeless() const;
  void Check();
  void Settle();
  // Returns whether the scout goes on.
  bool Merge();
  void Conclude(HillProbe::Verdict verdict);
  void Finish();
  double Distance(const Candidate& other) const;

  SearchContext* context_;
  Atlas* atlas_;
  Phase phase_ = Phase::kIdle;
  Plan plan_;
  Candidate here_;
  std::vector<Candidate> neighbors_;
  HillProbe probe_;
  bool probing_ = false;  // A probe is pending.
  LocalSearch search_;
  bool misled_ = false;
  bool confirms_ = false;
  // Landmarks of this basin. They stay until the scout has finished, in case
  // the run ends first.
  std::vector<uint64_t> replaced_;
  std::vector<uint64_t> parted_;  // Landmarks probed in kSettle, in order.

  // Of the search: its rounds, and the spread of its latest.
  uint64_t rounds_ = 0;
  Score least_;
  Score most_;
  double earlier_value_ = 0;
  double earlier_spread_ = 0;
  double reach_ = 0;  // The greatest squared distance from `here_`.
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_NICHING_SCOUT_H_
