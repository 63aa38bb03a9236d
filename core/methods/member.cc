#include "core/methods/member.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace volery::core::portfolio {

void Member::EndRound(const Outcomes& outcomes) {
  const auto winner = std::ranges::min_element(outcomes.scores, IsBetter);
  if (IsBetter(*winner, best_.score)) {
    Vector x(domain().size());
    Point(static_cast<int>(winner - outcomes.scores.begin()), x);
    best_ = {std::move(x), *winner};
  }
  Advance(outcomes);
}

void Member::TransferRound(Archive& archive) {
  best_.Transfer(archive);
  TransferState(archive);
}

double Merit(const Score& score, const Score& reference) {
  if (!std::isfinite(score.value)) return kInfinity;
  if (reference.violation > 0) return score.violation;
  return score.violation > 0 ? kInfinity : score.value;
}

bool IsClearlyBetter(const Score& a, const Score& b) {
  const double merit = Merit(a, b);
  return IsBetter(a, b) && !(Merit(b, b) - merit <= 1e-12 * std::abs(merit));
}

std::vector<int> Rank(std::span<const Score> scores) {
  std::vector<int> order(scores.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(
      order, [&](int a, int b) { return IsBetter(scores[a], scores[b]); });
  return order;
}

}  // namespace volery::core::portfolio
