// The two formats of known results.

#ifndef VOLERY_CLIENT_CLI_FILES_KNOWN_FORMATS_H_
#define VOLERY_CLIENT_CLI_FILES_KNOWN_FORMATS_H_

#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/files/known_results.h"

namespace volery::cli {

absl::StatusOr<KnownResults> ParseKnownCsv(std::string_view text,
                                           const v1::Problem& problem);

// JSON Lines, or one object or array.
absl::StatusOr<KnownResults> ParseKnownJson(std::string_view text,
                                            const v1::Problem& problem);

// Gives `known` one value for each objective. If one is NaN, the point failed.
// Otherwise it needs constraints if the problem has them.
absl::Status SetKnownValues(const std::vector<double>& values,
                            const v1::Problem& problem, v1::Evaluation& known);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_FILES_KNOWN_FORMATS_H_
