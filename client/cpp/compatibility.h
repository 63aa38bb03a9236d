// What a server of release 1.0 lacks. It ignores the fields that it does not
// know, so the client must refuse them in its place.

#ifndef VOLERY_CLIENT_CPP_COMPATIBILITY_H_
#define VOLERY_CLIENT_CPP_COMPATIBILITY_H_

#include <stop_token>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/connection.h"
#include "volery/v1/options.pb.h"
#include "volery/v1/problem.pb.h"

namespace volery::internal {

// Asks the server, unless it has said before that it is newer.
absl::StatusOr<bool> IsFirstRelease(Connection& connection,
                                    const std::stop_token& stop_token = {});

// UNIMPLEMENTED, naming the feature and the remedy.
absl::Status FirstReleaseLacks(const std::string& feature);

// That error if the server is of release 1.0.
absl::Status RequireFeature(Connection& connection, const std::string& feature,
                            const std::stop_token& stop_token = {});

// Refuses a session that release 1.0 would not run as asked. Otherwise applies
// `default_parallelism`, which that release leaves to its clients.
absl::Status AdaptToFirstRelease(const v1::Problem& problem,
                                 int default_parallelism, v1::Options& options);

// Adds to that release's refusal of a different limit that a newer one would
// have extended the session.
absl::Status ExplainFirstRelease(const absl::Status& refusal);

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_COMPATIBILITY_H_
