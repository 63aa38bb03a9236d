// The answers to the dashboard's requests about sessions. They are no public
// interface.

#ifndef VOLERY_SERVER_HTTP_DASHBOARD_DATA_H_
#define VOLERY_SERVER_HTTP_DASHBOARD_DATA_H_

#include <string>

#include "absl/status/statusor.h"
#include "server/http/backend.h"
#include "server/http/message.h"

namespace volery::server::dashboard {

// The newest `limit` sessions whose ids contain `filter`, in brief.
absl::StatusOr<HttpReply> Sessions(Backend& backend,
                                   const HttpRequest& request);

// The others concern the session `id`.
absl::StatusOr<HttpReply> Session(Backend& backend, const HttpRequest& request);
absl::StatusOr<HttpReply> Progress(Backend& backend,
                                   const HttpRequest& request);
// The particles along the variables numbered `x` and `y`.
absl::StatusOr<HttpReply> Swarm(Backend& backend, const HttpRequest& request);
absl::StatusOr<HttpReply> Pause(Backend& backend, const HttpRequest& request);
absl::StatusOr<HttpReply> Resume(Backend& backend, const HttpRequest& request);
absl::StatusOr<HttpReply> Stop(Backend& backend, const HttpRequest& request);
// Raises those limits that are given, under the names of their options.
absl::StatusOr<HttpReply> Extend(Backend& backend, const HttpRequest& request);
// Streams the `table` "evaluations" or "progress" in a `format`.
absl::StatusOr<HttpReply> Export(Backend& backend, const HttpRequest& request);

// The name and value of each active variable. The values are text, because
// JavaScript would round a 64-bit integer.
std::string PointTextJson(const v1::Problem& problem,
                          const google::protobuf::RepeatedField<double>& x);

}  // namespace volery::server::dashboard

#endif  // VOLERY_SERVER_HTTP_DASHBOARD_DATA_H_
