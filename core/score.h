// What came of evaluations, as methods see it: every objective is minimized.

#ifndef VOLERY_CORE_SCORE_H_
#define VOLERY_CORE_SCORE_H_

#include <cmath>
#include <cstddef>
#include <limits>
#include <span>

namespace volery::core {

// How good a point is. A failed evaluation has a NaN value; the violation is
// never NaN, and is 0 for a feasible point.
struct Score {
  // The score of a point that was stopped early, whose value is an estimate.
  // It ranks after every feasible point, and before all others.
  static Score Stopped(double estimate) { return {estimate, kStoppedMark}; }

  bool failed() const { return std::isnan(value); }
  bool stopped() const { return violation == kStoppedMark; }
  // Whether the evaluation ran to its end and gave a value.
  bool finished() const { return !failed() && !stopped(); }
  // Whether a loaded score can be compared with others.
  bool valid() const { return violation >= 0; }

  // No finished point has this violation.
  static constexpr double kStoppedMark =
      std::numeric_limits<double>::denorm_min();

  double value = std::numeric_limits<double>::quiet_NaN();
  double violation = 0;
};

// The feasibility rules, as a strict weak order: any value beats a failure,
// then the lower violation wins, then the lower value.
inline bool IsBetter(const Score& a, const Score& b) {
  if (a.failed() || b.failed()) return !a.failed();
  if (a.violation != b.violation) return a.violation < b.violation;
  return a.value < b.value;
}

// What came of some points, in their order.
struct Outcomes {
  size_t size() const { return scores.size(); }

  // The outcomes of `count` consecutive points.
  Outcomes Rows(size_t first, size_t count = 1) const {
    const auto rows = [&](std::span<const double> table) {
      const size_t width = table.empty() ? 0 : table.size() / size();
      return table.subspan(first * width, count * width);
    };
    return {scores.subspan(first, count), rows(constraints), rows(equalities),
            rows(objectives)};
  }

  std::span<const Score> scores;
  // Row-major, each as wide as its size divided by that of `scores`. Both are
  // empty without constraints, and may be if no point finished. Only the rows
  // of finished points mean anything.
  std::span<const double> constraints = {};
  std::span<const double> equalities = {};
  // Likewise, with several objectives; a score's value is that of the first.
  // A stopped point has its estimate for the objective that its reports follow,
  // and NaN for the others.
  std::span<const double> objectives = {};
};

}  // namespace volery::core

#endif  // VOLERY_CORE_SCORE_H_
