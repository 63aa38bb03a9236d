// Reads starting points from CSV. docs/files.md lists the accepted forms.

#ifndef VOLERY_CLIENT_CLI_FILES_INITIAL_SWARM_H_
#define VOLERY_CLIENT_CLI_FILES_INITIAL_SWARM_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "volery/v1/problem.pb.h"

namespace volery::cli {

// Returns the first `max_rows` points, row-major, as `initial_swarm_matrix`
// wants them. The later rows are checked, too. `text` is as DecodeText gives
// it. Every error is INVALID_ARGUMENT.
absl::StatusOr<std::vector<double>> ParseInitialSwarm(
    std::string_view text, const v1::Problem& problem, int max_rows);

// The same for a file. Errors start with the path.
absl::StatusOr<std::vector<double>> ReadInitialSwarm(const std::string& path,
                                                     const v1::Problem& problem,
                                                     int max_rows);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_FILES_INITIAL_SWARM_H_
