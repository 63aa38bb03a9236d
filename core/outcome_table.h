// Outcomes, kept row by row.

#ifndef VOLERY_CORE_OUTCOME_TABLE_H_
#define VOLERY_CORE_OUTCOME_TABLE_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/score.h"
#include "core/support/archive.h"

namespace volery::core {

// A row that has not been set is a failure whose other numbers are NaN. The
// table takes its widths from the first outcomes that have them.
class OutcomeTable {
 public:
  size_t size() const { return scores_.size(); }
  Outcomes outcomes() const {
    return {scores_, constraints_.numbers, equalities_.numbers,
            objectives_.numbers};
  }

  void Resize(size_t rows);
  void Unset(size_t row);
  void Set(size_t row, const Outcomes& source, size_t source_row);
  void Append(const Outcomes& source);
  // Sets rows[k] from row k of `source`.
  void Scatter(std::span<const int32_t> rows, const Outcomes& source);

  void Transfer(Archive& archive);

 private:
  struct Columns {
    // Sets a row of a table of `rows`, to NaN unless `values` are as wide.
    void Set(size_t rows, size_t row, std::span<const double> values);
    bool Fits(size_t rows) const;

    uint64_t width = 0;
    std::vector<double> numbers;
  };

  // Whether there is nothing but scores, here or in `source`.
  bool IsPlain(const Outcomes& source) const {
    return constraints_.width + equalities_.width + objectives_.width == 0 &&
           source.constraints.empty() && source.equalities.empty() &&
           source.objectives.empty();
  }

  std::vector<Score> scores_;
  Columns constraints_;
  Columns equalities_;
  Columns objectives_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_OUTCOME_TABLE_H_
