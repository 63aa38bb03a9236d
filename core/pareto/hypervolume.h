// The exact volume that rows of objective values dominate.

#ifndef VOLERY_CORE_PARETO_HYPERVOLUME_H_
#define VOLERY_CORE_PARETO_HYPERVOLUME_H_

#include "core/pareto/dominance.h"

namespace volery::core {

// Whether the row is finite and better than the reference in every objective.
bool IsInside(Values row, Values reference);

// The volume between one row and the reference.
double BoxVolume(Values row, Values reference);

// The volume of the union of those boxes, for row-major rows that are all
// inside. The same bits for any order of the rows. The time grows as the number
// of rows to the power of the objectives beyond two.
double Hypervolume(Values rows, Values reference);

}  // namespace volery::core

#endif  // VOLERY_CORE_PARETO_HYPERVOLUME_H_
