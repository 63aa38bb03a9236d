// Checks what the objective reports and turns it into outcomes.

#ifndef VOLERY_CORE_DRIVER_GRADER_H_
#define VOLERY_CORE_DRIVER_GRADER_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/score.h"
#include "core/support/archive.h"
#include "volery/core/solver.h"

namespace volery::core {

class Grader {
 public:
  Grader(const Problem& problem, const Options& resolved);

  // InvalidArgument if the parts do not fit together or with earlier results.
  absl::Status CheckLengths(const Results& results) const;
  // FailedPrecondition if `fun_val_check` forbids a value.
  absl::Status CheckValues(const Results& results) const;

  // Grades results that passed the checks; a stopped point as a failure. Valid
  // until the next call.
  Outcomes Grade(const Results& results);
  // Regrades one of those as stopped, with an estimate for one objective.
  void MarkStopped(size_t index, size_t objective, double estimate);

  // The total violation of one of them; NaN if any constraint is.
  double Violation(const Outcomes& outcomes, size_t index) const;

  // Keeps the worst of values from winning by being feasible.
  static void DemoteInfinity(Score& score) {
    if (score.value == kInfinity) score.violation = kInfinity;
  }

  // Turns an objective's value into one to minimize, and back.
  double Orient(double value, size_t objective = 0) const {
    return signs_[objective] * value;
  }
  // The same for row-major values of all objectives.
  std::vector<double> Orient(std::span<const double> values) const;

  void Transfer(Archive& archive);

 private:
  // How many constraints of each sort a point has; none until one has a value.
  struct Widths {
    uint64_t constraints = 0;
    uint64_t equalities = 0;

    bool operator==(const Widths&) const = default;
  };

  bool AllFailed(const Results& results) const;
  absl::Status CheckStopped(const Results& results) const;
  void GradeObjectives(const Results& results);
  void GradeConstraints(const Outcomes& outcomes);

  const bool constrained_;
  const bool fun_val_check_;
  const double equality_tolerance_;
  std::vector<double> signs_;  // By objective.
  Widths widths_;
  std::vector<Score> scores_;
  std::vector<double> objectives_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_GRADER_H_
