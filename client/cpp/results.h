// Turns outcomes into the protocol's Results.

#ifndef VOLERY_CLIENT_CPP_RESULTS_H_
#define VOLERY_CLIENT_CPP_RESULTS_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "volery/objective.h"
#include "volery/v1/service.pb.h"

namespace volery::internal {

// How many values a point of this problem has.
inline int ValueCount(const v1::Problem& problem) {
  return std::max(problem.objectives_size(), 1);
}

inline bool FailedOrStopped(const Outcome& outcome) {
  return !outcome.failure.empty() || outcome.stopped;
}

// A reason for a failure, as the protocol can carry it.
std::string ReasonText(std::string_view text);

// Refuses an outcome that has values, but not `value_count` of them.
absl::Status CheckValueCount(const Outcome& outcome, int value_count);

// Appends an outcome that passed that check, and returns about how many bytes
// it takes. `seconds` is how long its evaluation took.
size_t AppendOutcome(int64_t id, const Outcome& outcome, int value_count,
                     std::optional<double> seconds, v1::Results& results);

// Removes all but the first `count` points from `results`, and returns them.
// Returns nothing if its lists have no row for each id.
std::optional<v1::Results> SplitResults(v1::Results& results, int count);

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_RESULTS_H_
