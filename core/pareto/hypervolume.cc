#include "core/pareto/hypervolume.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "core/pareto/dominance.h"

namespace volery::core {
namespace {

// The area that rows dominate in their last two objectives, given in ascending
// order of the first of those.
double Area(std::span<const Values> rows, Values reference) {
  const size_t x = reference.size() - 2;
  double area = 0;
  double ceiling = reference[x + 1];
  for (const Values row : rows) {
    if (row[x + 1] >= ceiling) continue;
    area += (reference[x] - row[x]) * (ceiling - row[x + 1]);
    ceiling = row[x + 1];
  }
  return area;
}

// The volume in the objectives from `axis` on, by slices across that one, of
// rows in ascending order of it.
double Slices(std::span<const Values> rows, size_t axis, Values reference) {
  if (axis + 2 == reference.size()) return Area(rows, reference);
  double volume = 0;
  std::vector<Values> slice;
  slice.reserve(rows.size());
  for (size_t i = 0; i < rows.size(); ++i) {
    const auto place =
        std::ranges::upper_bound(slice, rows[i][axis + 1], {},
                                 [&](Values row) { return row[axis + 1]; });
    slice.insert(place, rows[i]);
    const double end = (i + 1 < rows.size() ? rows[i + 1] : reference)[axis];
    if (end > rows[i][axis]) {
      volume += (end - rows[i][axis]) * Slices(slice, axis + 1, reference);
    }
  }
  return volume;
}

}  // namespace

bool IsInside(Values row, Values reference) {
  for (size_t k = 0; k < row.size(); ++k) {
    if (!std::isfinite(row[k]) || row[k] >= reference[k]) return false;
  }
  return true;
}

double BoxVolume(Values row, Values reference) {
  double volume = 1;
  for (size_t k = 0; k < row.size(); ++k) volume *= reference[k] - row[k];
  return volume;
}

double Hypervolume(Values rows, Values reference) {
  return Slices(SortedRows(rows, reference.size()), 0, reference);
}

}  // namespace volery::core
