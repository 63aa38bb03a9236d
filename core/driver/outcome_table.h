// Scores and constraints, row by row.

#ifndef VOLERY_CORE_DRIVER_OUTCOME_TABLE_H_
#define VOLERY_CORE_DRIVER_OUTCOME_TABLE_H_

#include <algorithm>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include "core/driver/grader.h"
#include "core/stage.h"
#include "core/support/archive.h"

namespace volery::core {

// A row that has not been set is a failure whose constraints are NaN.
class OutcomeTable {
 public:
  size_t size() const { return scores_.size(); }
  Widths widths() const { return widths_; }
  Outcomes outcomes() const { return {scores_, constraints_, equalities_}; }

  void Resize(size_t rows) {
    scores_.resize(rows);
    constraints_.resize(rows * widths_.constraints, kNan);
    equalities_.resize(rows * widths_.equalities, kNan);
  }

  // The widths become known with the first value, when every row is a failure.
  void Widen(Widths widths) {
    if (widths == widths_) return;
    widths_ = widths;
    Resize(size());
  }

  void Unset(size_t row) {
    scores_[row] = Score();
    std::ranges::fill(Row(constraints_, widths_.constraints, row), kNan);
    std::ranges::fill(Row(equalities_, widths_.equalities, row), kNan);
  }

  // Unless that row failed, `source` must be as wide as the table, or the table
  // must have no width.
  void Set(size_t row, const Outcomes& source, size_t source_row) {
    if (source.scores[source_row].failed()) return Unset(row);
    scores_[row] = source.scores[source_row];
    std::ranges::copy(Row(source.constraints, widths_.constraints, source_row),
                      Row(constraints_, widths_.constraints, row).begin());
    std::ranges::copy(Row(source.equalities, widths_.equalities, source_row),
                      Row(equalities_, widths_.equalities, row).begin());
  }

  // Sets rows[k] from row k of `source`.
  void Scatter(std::span<const int32_t> rows, const Outcomes& source) {
    if (widths_ == Widths()) {
      for (size_t k = 0; k < rows.size(); ++k) {
        scores_[rows[k]] = source.scores[k];
      }
    } else {
      for (size_t k = 0; k < rows.size(); ++k) Set(rows[k], source, k);
    }
  }

  void Transfer(Archive& archive) {
    archive(widths_, scores_, constraints_, equalities_);
    archive.Require(HasWidth(constraints_, widths_.constraints) &&
                    HasWidth(equalities_, widths_.equalities) &&
                    std::ranges::all_of(scores_, &Score::valid));
  }

 private:
  static constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

  template <typename Numbers>
  static auto Row(Numbers& numbers, size_t width, size_t row)
      -> decltype(std::span(numbers)) {
    return std::span(numbers).subspan(row * width, width);
  }

  bool HasWidth(const std::vector<double>& numbers, size_t width) const {
    return width <= kMostWidth && width * size() == numbers.size();
  }

  // More than any message holds, and little enough not to overflow.
  static constexpr size_t kMostWidth = 1 << 28;

  Widths widths_;
  std::vector<Score> scores_;
  std::vector<double> constraints_;
  std::vector<double> equalities_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_OUTCOME_TABLE_H_
