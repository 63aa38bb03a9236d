// Comparisons of rows of objective values, all minimized and none NaN.

#ifndef VOLERY_CORE_PARETO_DOMINANCE_H_
#define VOLERY_CORE_PARETO_DOMINANCE_H_

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

namespace volery::core {

using Values = std::span<const double>;

// Whether `a` is nowhere worse than `b`.
inline bool Covers(Values a, Values b) {
  bool covers = true;
  for (size_t i = 0; i < a.size(); ++i) covers &= a[i] <= b[i];
  return covers;
}

// Whether `a` is nowhere worse than `b`, and somewhere better.
inline bool Dominates(Values a, Values b) {
  return Covers(a, b) && !Covers(b, a);
}

// The value, or a huge finite one whose differences cannot overflow.
inline double Tame(double value) { return std::clamp(value, -1e300, 1e300); }

// The rows of a row-major table, in lexicographic order. No row comes before
// one that dominates it.
inline std::vector<Values> SortedRows(Values table, size_t width) {
  std::vector<Values> rows;
  rows.reserve(table.size() / width);
  for (size_t i = 0; i < table.size(); i += width) {
    rows.push_back(table.subspan(i, width));
  }
  std::ranges::sort(rows, std::ranges::lexicographical_compare);
  return rows;
}

// Adds `row` to a small row-major table in which no row covers another, and
// keeps it so. Returns whether the row was added.
inline bool AddUncovered(Values row, std::vector<double>& table) {
  const size_t width = row.size();
  size_t kept = 0;
  for (size_t i = 0; i < table.size(); i += width) {
    const Values other(&table[i], width);
    if (Covers(other, row)) return false;
    if (Covers(row, other)) continue;
    if (kept != i) std::ranges::copy(other, &table[kept]);
    kept += width;
  }
  table.resize(kept);
  table.insert(table.end(), row.begin(), row.end());
  return true;
}

}  // namespace volery::core

#endif  // VOLERY_CORE_PARETO_DOMINANCE_H_
