// Lets a swarm treat small violations as none while it approaches equalities.
//
// An equality leaves only a thin shell of feasible points. A swarm that ranks
// strictly comes to rest wherever it first meets the shell. One that forgives
// a shrinking violation can travel along it, towards the best value.

#ifndef VOLERY_CORE_METHODS_SWARM_SLACK_H_
#define VOLERY_CORE_METHODS_SWARM_SLACK_H_

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <span>
#include <utility>
#include <vector>

#include "core/score.h"
#include "core/support/archive.h"
#include "core/support/portable_math.h"

namespace volery::core {

class Slack {
 public:
  // Within `iterations` it falls, geometrically or faster, to `least` and ends.
  Slack(int64_t iterations, double least)
      : iterations_(iterations), least_(least) {}

  bool active() const { return amount_ > 0; }

  Score Forgive(Score score) const {
    if (score.stopped()) return score;
    score.violation = std::max(score.violation - amount_, 0.0);
    return score;
  }

  bool begun() const { return begun_; }

  // Starts or shrinks, given the violations of the personal bests. It starts
  // at their median, once any is finite.
  void Tighten(std::span<const double> violations) {
    finite_.clear();
    std::ranges::copy_if(violations, std::back_inserter(finite_),
                         [](double v) { return std::isfinite(v); });
    if (finite_.empty()) return;
    if (std::exchange(begun_, true)) {
      // A swarm that is all within the slack would settle on its edge, so it
      // shrinks to leave a quarter outside, but at most by half.
      amount_ *=
          std::min(factor_, std::max(0.9 * Quantile(0.75) / amount_, 0.5));
    } else if (iterations_ > 0) {
      amount_ = Quantile(0.5);
      end_ = std::max(least_, 1e-12 * amount_);
      if (amount_ > end_) factor_ = Exp(Log(end_ / amount_) / iterations_);
    }
    if (amount_ <= end_) amount_ = 0;
  }

  void Transfer(Archive& archive) {
    archive(begun_, amount_, factor_, end_);
    archive.Require(std::isfinite(amount_) && amount_ >= 0 && factor_ >= 0 &&
                    factor_ <= 1);
  }

 private:
  double Quantile(double share) {
    const auto at =
        finite_.begin() + static_cast<ptrdiff_t>(share * (finite_.size() - 1));
    std::ranges::nth_element(finite_, at);
    return *at;
  }

  const int64_t iterations_;
  const double least_;
  bool begun_ = false;
  double amount_ = 0;
  double factor_ = 1;
  double end_ = 0;
  std::vector<double> finite_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SWARM_SLACK_H_
