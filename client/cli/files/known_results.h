// Reads points with their values, from CSV or from an export. docs/files.md
// lists the accepted forms.

#ifndef VOLERY_CLIENT_CLI_FILES_KNOWN_RESULTS_H_
#define VOLERY_CLIENT_CLI_FILES_KNOWN_RESULTS_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "volery/v1/problem.pb.h"
#include "volery/v1/session.pb.h"

namespace volery::cli {

struct KnownResults {
  // Adds a result that is no point of the problem, and notes the first `cause`.
  void AddUnfit(const absl::Status& cause);

  // One that is no point of the problem has no `x`, as Client::Add wants it.
  // Bounds and steps are left for the server to check.
  std::vector<v1::Evaluation> known;
  // The points that have no value yet, row-major.
  std::vector<double> queued;
  // What the user should hear of how the file was read.
  std::vector<std::string> notes;
  bool has_unfit = false;
};

// `text` is as DecodeText gives it. Every error is INVALID_ARGUMENT.
absl::StatusOr<KnownResults> ParseKnownResults(std::string_view text,
                                               const v1::Problem& problem);

// The same for a file. Errors and notes start with the path.
absl::StatusOr<KnownResults> ReadKnownResults(const std::string& path,
                                              const v1::Problem& problem);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_FILES_KNOWN_RESULTS_H_
