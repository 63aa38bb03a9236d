// Judges evaluations by their intermediate values, which are minimized.
//
// An evaluation is hopeless if it lags behind the best finished one at the same
// step, and would end worse than that even with the gains that finished curves
// like it went on to make.

#ifndef VOLERY_CORE_DRIVER_EARLY_STOPPING_H_
#define VOLERY_CORE_DRIVER_EARLY_STOPPING_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "core/score.h"
#include "core/space/domain.h"
#include "core/support/archive.h"
#include "volery/core/options.h"
#include "volery/core/problem.h"

namespace volery::core {

class EarlyStopping {
 public:
  EarlyStopping(const Problem& problem, const Options& resolved);

  static double EstimateMemory(const Problem& problem);

  // The objective that reports follow.
  size_t objective() const { return objective_; }
  // Whether any waiting point has reports.
  bool has_running() const { return !running_.empty(); }

  // Notes a report of a waiting point, and returns whether it is hopeless.
  bool Report(int64_t id, std::span<const double> point, double step,
              double value);
  // The value at which a point that is stopped now would have ended; no better
  // than the best that finished.
  double Estimate(int64_t id) const;
  // Notes the outcome of a point, which no longer waits.
  void End(int64_t id, const Outcomes& outcome);

  void Transfer(Archive& archive);

 private:
  struct Sample {
    double step;
    double value;
  };

  struct Curve {
    void Add(Sample sample);
    // The latest value up to the step; nothing if the curve ends before it.
    std::optional<double> At(double step) const;
    double RecentBest() const;
    bool finished() const { return !finals.empty(); }

    std::vector<Sample> samples;  // Never empty.
    Vector coordinates = {};      // With several objectives.
    Vector finals = {};           // By objective, if it finished.
  };

  // Where a curve will end.
  struct Forecast {
    double value;
    double deviation;
  };

  // The step at which evaluations end, or 0 until one has.
  double Horizon() const;
  Forecast Extrapolate(Sample sample) const;
  // `progress` is the curve's share of the horizon.
  bool IsHopeless(const Curve& curve, double progress) const;
  bool IsTelling(double step) const;
  // The best finished curve that meets any `hopes`, or null.
  const Curve* BestRival(const Vector& hopes) const;
  Vector HopesFor(const Curve& curve) const;
  void TransferCurve(Archive& archive, Curve& curve) const;

  const size_t objectives_;
  const size_t objective_;
  const bool stops_;
  std::optional<Domain> domain_;  // With several objectives.
  std::map<int64_t, Curve> running_;
  // The latest that were stopped or ended feasible, oldest first.
  std::vector<Curve> ended_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_EARLY_STOPPING_H_
