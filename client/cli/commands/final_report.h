// What a session has found, with the parts that take further calls to get.

#ifndef VOLERY_CLIENT_CLI_COMMANDS_FINAL_REPORT_H_
#define VOLERY_CLIENT_CLI_COMMANDS_FINAL_REPORT_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "volery/client.h"

namespace volery::cli {

// The Pareto front, from best to worst on the first objective. Empty for a
// session with one objective.
absl::StatusOr<std::vector<v1::Evaluation>> ReadFront(
    const Client& client, const v1::Session& session);

// An array with the `id`, `x` and `fvals` of each point.
std::string FrontJson(const v1::Problem& problem,
                      const std::vector<v1::Evaluation>& front);

// What a run prints last, as lines of text or as one line of JSON. If the front
// cannot be had, it warns and leaves that out, so that the result is not lost.
std::string FinalReport(const Client& client, const v1::Session& session,
                        const v1::Result& result, bool json);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_COMMANDS_FINAL_REPORT_H_
