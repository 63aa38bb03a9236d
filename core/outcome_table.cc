#include "core/outcome_table.h"

#include <algorithm>
#include <limits>

namespace volery::core {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
// More than any message holds, and little enough not to overflow.
constexpr size_t kMostWidth = 1 << 28;

}  // namespace

void OutcomeTable::Columns::Set(size_t rows, size_t row,
                                std::span<const double> values) {
  if (width == 0 && !values.empty()) {
    width = values.size();
    numbers.assign(rows * width, kNan);
  }
  if (values.size() == width) {
    std::ranges::copy(values, numbers.begin() + row * width);
  } else {
    std::fill_n(numbers.begin() + row * width, width, kNan);
  }
}

bool OutcomeTable::Columns::Fits(size_t rows) const {
  return width <= kMostWidth && width * rows == numbers.size();
}

void OutcomeTable::Resize(size_t rows) {
  scores_.resize(rows);
  for (Columns* columns : {&constraints_, &equalities_, &objectives_}) {
    columns->numbers.resize(rows * columns->width, kNan);
  }
}

void OutcomeTable::Unset(size_t row) {
  const Score failure;
  Set(row, {{&failure, 1}}, 0);
}

void OutcomeTable::Set(size_t row, const Outcomes& source, size_t source_row) {
  const Score score = source.scores[source_row];
  scores_[row] = score.failed() ? Score() : score;
  if (IsPlain(source)) return;
  Outcomes one = source.Rows(source_row);
  if (!score.finished()) one.constraints = one.equalities = {};
  constraints_.Set(size(), row, one.constraints);
  equalities_.Set(size(), row, one.equalities);
  objectives_.Set(size(), row, one.objectives);
}

void OutcomeTable::Append(const Outcomes& source) {
  const size_t first = size();
  Resize(first + source.size());
  for (size_t k = 0; k < source.size(); ++k) Set(first + k, source, k);
}

void OutcomeTable::Scatter(std::span<const int32_t> rows,
                           const Outcomes& source) {
  if (IsPlain(source)) {
    for (size_t k = 0; k < rows.size(); ++k) {
      scores_[rows[k]] = source.scores[k];
    }
  } else {
    for (size_t k = 0; k < rows.size(); ++k) Set(rows[k], source, k);
  }
}

void OutcomeTable::Transfer(Archive& archive) {
  archive(constraints_.width, equalities_.width, scores_, constraints_.numbers,
          equalities_.numbers);
  if (archive.revision() >= 2) archive(objectives_.width, objectives_.numbers);
  if (!archive.Require(constraints_.Fits(size()) && equalities_.Fits(size()) &&
                       objectives_.Fits(size()) &&
                       std::ranges::all_of(scores_, &Score::valid))) {
    *this = {};
  }
}

}  // namespace volery::core
