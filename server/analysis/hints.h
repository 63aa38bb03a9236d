// Advice on how to go on with a session. Rows are in order of id.

#ifndef VOLERY_SERVER_ANALYSIS_HINTS_H_
#define VOLERY_SERVER_ANALYSIS_HINTS_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/analysis/row.h"
#include "server/analysis/space.h"
#include "volery/v1/session.pb.h"

namespace volery::server::analysis {

// Names the bounds that the best points press on. It passes over the variables
// that do not matter by `importances`, which may be empty.
std::vector<std::string> BoundHints(const Space& space,
                                    std::span<const Row> rows, int objective,
                                    std::span<const double> importances);

// Says so if the session ran into a limit while it was still improving.
std::optional<std::string> ImprovementHint(const v1::Session& session,
                                           const Space& space,
                                           std::span<const Row> rows);

}  // namespace volery::server::analysis

#endif  // VOLERY_SERVER_ANALYSIS_HINTS_H_
