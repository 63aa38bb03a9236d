// How far from the best point the model looks next.
//
// Rough objectives reward staying near it, and smooth ones reward long moves.
// So three scopes take turns, and one whose points win gets more of them.

#ifndef VOLERY_CORE_METHODS_MODEL_SCOPES_H_
#define VOLERY_CORE_METHODS_MODEL_SCOPES_H_

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "core/support/archive.h"

namespace volery::core {

enum class Scope : int32_t {
  kNear,  // In a trust region around the best point.
  kWide,  // Anywhere.
  kBold,  // Anywhere, as if the model knew less than it thinks.
};

class Scopes {
 public:
  static constexpr int kCount = 3;

  Scope Next() {
    double total = 0;
    for (int k = 0; k < kCount; ++k) {
      const double credit = kLeastCredit + wins_[k];
      const double share = kShares[k] * credit * std::sqrt(credit);
      owed_[k] += share;
      total += share;
    }
    const auto next = std::ranges::max_element(owed_);
    *next -= total;
    return static_cast<Scope>(next - owed_.begin());
  }

  // Hears whether a point was better than all before it.
  void Learn(Scope scope, bool won) {
    double& wins = wins_[static_cast<int>(scope)];
    wins += kLearningRate * ((won ? 1 : 0) - wins);
  }

  void Transfer(Archive& archive) { archive(wins_, owed_); }

 private:
  static constexpr double kShares[kCount] = {1, 0.3, 0.6};
  static constexpr double kLeastCredit = 0.15;
  static constexpr double kLearningRate = 0.3;

  std::array<double, kCount> wins_ = {0.3, 0.3, 0.3};  // A fading mean.
  std::array<double, kCount> owed_ = {};
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_MODEL_SCOPES_H_
