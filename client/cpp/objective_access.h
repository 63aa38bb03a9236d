// The library's view of the function inside an Objective.

#ifndef VOLERY_CLIENT_CPP_OBJECTIVE_ACCESS_H_
#define VOLERY_CLIENT_CPP_OBJECTIVE_ACCESS_H_

#include "volery/objective.h"

namespace volery::internal {

// At most one of the two is set.
struct ObjectiveAccess {
  using PointFcn = Objective::PointFcn;

  explicit ObjectiveAccess(const Objective& objective)
      : point_fcn(objective.point_fcn_), batch_fcn(objective.batch_fcn_) {}

  const PointFcn& point_fcn;
  const Objective::BatchFcn& batch_fcn;
};

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_OBJECTIVE_ACCESS_H_
