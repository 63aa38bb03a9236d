// Finds the point with the best mean when values are noisy.
//
// The best value seen is mostly a lucky draw. So the leaders of the search are
// evaluated again, in rounds that each drop the worse half (successive
// halving). Winning takes some luck too, so the last round measures the winner
// afresh.

#ifndef VOLERY_CORE_DRIVER_RACE_H_
#define VOLERY_CORE_DRIVER_RACE_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/round_method.h"
#include "volery/core/problem.h"

namespace volery::core {

class Race final : public RoundMethod {
 public:
  // The most evaluations that a race has use for, and points that it compares.
  static constexpr int64_t kMostEvaluations = 4096;
  static constexpr int kMostRunners = 32;

  struct Contender {
    void Add(const Score& score);
    // Of the mean; nothing if there are too few values.
    std::optional<double> StandardError() const;

    std::vector<double> x;
    int64_t count = 0;
    Score mean = {};
    double squares = 0;  // The sum of squared distances from the mean.
    bool running = false;
    bool lucky = false;  // Its values are replaced by the next.
  };

  // `problem` must outlive the race.
  explicit Race(const Problem& problem)
      : RoundMethod(problem.variables.size()), problem_(problem) {}

  static double EstimateMemory(size_t width);

  // Takes note of what the search has found, between races.
  void Note(std::span<const double> points, const Outcomes& outcomes);

  // Begins to spend so many evaluations on the leaders, and on `favorites`:
  // row-major points that the search believes in, best first.
  void Begin(int64_t evaluations, std::span<const double> favorites);

  // Null until a point has a finite value.
  const Contender* Leader() const;

  std::string_view name() const override { return "race"; }
  int size() const override { return round_size_; }
  void Point(int index, std::span<double> x) const override;
  void EndRound(const Outcomes& outcomes) override;

 private:
  void TransferRound(Archive& archive) override;
  Contender& FindOrAdd(std::span<const double> x);
  // Puts the running first, and within each group the most promising.
  void Sort();
  void PlanRound();
  int Running() const;

  const Problem& problem_;
  std::vector<Contender> contenders_;  // Always sorted.
  int64_t left_ = 0;        // Evaluations, with those of the current round.
  int64_t for_winner_ = 0;  // The last of those.
  int32_t round_size_ = 0;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_RACE_H_
