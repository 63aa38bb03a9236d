// Checks what the objective reports and turns it into scores.

#ifndef VOLERY_CORE_DRIVER_GRADER_H_
#define VOLERY_CORE_DRIVER_GRADER_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/stage.h"
#include "core/support/archive.h"
#include "volery/core/solver.h"

namespace volery::core {

// How many constraints of each sort a point has.
struct Widths {
  uint64_t constraints = 0;
  uint64_t equalities = 0;

  bool operator==(const Widths&) const = default;
};

class Grader {
 public:
  Grader(const Problem& problem, const Options& resolved);

  // InvalidArgument if the lengths do not fit together or with earlier ones.
  absl::Status CheckLengths(const Results& results) const;
  // FailedPrecondition if `fun_val_check` forbids a value.
  absl::Status CheckValues(const Results& results) const;

  // Scores results that passed the checks. Valid until the next call.
  std::span<const Score> Grade(const Results& results);

  // The total violation of one result; NaN if any constraint is.
  double Violation(const Results& results, size_t index) const;

  // Keeps the worst of values from winning by being feasible.
  static void DemoteInfinity(Score& score) {
    if (score.value == kInfinity) score.violation = kInfinity;
  }

  // Turns a value into its score's, and back.
  double Orient(double value) const { return maximize_ ? -value : value; }

  // Zero until a result with a value has been graded.
  Widths widths() const { return widths_; }

  void Transfer(Archive& archive) { archive(widths_); }

 private:
  const bool constrained_;
  const bool maximize_;
  const bool fun_val_check_;
  const double equality_tolerance_;
  Widths widths_;
  std::vector<Score> scores_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_GRADER_H_
