// The answers to the dashboard's requests about the evaluations of the session
// `id`. They are no public interface; dashboard/types.d.ts has their shapes.

#ifndef VOLERY_SERVER_HTTP_EVALUATION_DATA_H_
#define VOLERY_SERVER_HTTP_EVALUATION_DATA_H_

#include "absl/status/statusor.h"
#include "server/http/backend.h"
#include "server/http/message.h"

namespace volery::server::dashboard {

// The rows for the charts, unless they are still those of `version`.
absl::StatusOr<HttpReply> Sample(Backend& backend, const HttpRequest& request);

// A page of a TableQuery over the same rows, or with `scope=all` over as much
// of the whole history as can be read in ten seconds.
absl::StatusOr<HttpReply> Table(Backend& backend, const HttpRequest& request);

// The evaluation whose id is `point`, whole.
absl::StatusOr<HttpReply> Evaluation(Backend& backend,
                                     const HttpRequest& request);

// Explains the objective with the number `objective`.
absl::StatusOr<HttpReply> Analysis(Backend& backend,
                                   const HttpRequest& request);

}  // namespace volery::server::dashboard

#endif  // VOLERY_SERVER_HTTP_EVALUATION_DATA_H_
