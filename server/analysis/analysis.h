// What a session's evaluations say about its problem.

#ifndef VOLERY_SERVER_ANALYSIS_ANALYSIS_H_
#define VOLERY_SERVER_ANALYSIS_ANALYSIS_H_

#include <span>
#include <string_view>

#include "absl/status/statusor.h"
#include "proto/format/export.h"
#include "server/analysis/row.h"
#include "server/analysis/space.h"
#include "volery/v1/session.pb.h"

namespace volery::server::analysis {

// Reads the whole history through `list`, in bounded memory. An empty
// `objective` means the first.
absl::StatusOr<v1::Analysis> AnalyzeSession(
    const v1::Session& session, std::string_view objective,
    const format::ListEvaluations& list);

// The same answer, from the rows of a Sample that is at hand.
v1::Analysis Analyze(const v1::Session& session, const Space& space,
                     std::span<const Row> rows, int objective);

}  // namespace volery::server::analysis

#endif  // VOLERY_SERVER_ANALYSIS_ANALYSIS_H_
