// Which variables matter.

#ifndef VOLERY_SERVER_ANALYSIS_IMPORTANCE_H_
#define VOLERY_SERVER_ANALYSIS_IMPORTANCE_H_

#include <span>
#include <string>
#include <vector>

#include "server/analysis/row.h"
#include "server/analysis/space.h"

namespace volery::server::analysis {

struct Importances {
  std::vector<double> shares;  // One for each variable, or none.
  std::string warning;         // Why there are none, or they are doubtful.
};

// The Shapley effects (Owen, 2014) of a model fitted to the rows: each
// variable's share of the variance over the whole space, in which what several
// variables cause only together is split equally among them. The same rows give
// the same answer, and the work is bounded whatever their number.
Importances EstimateImportances(const Space& space, std::span<const Row> rows,
                                int objective);

}  // namespace volery::server::analysis

#endif  // VOLERY_SERVER_ANALYSIS_IMPORTANCE_H_
