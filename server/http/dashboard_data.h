// The answers to the dashboard's requests. They are no public interface.

#ifndef VOLERY_SERVER_HTTP_DASHBOARD_DATA_H_
#define VOLERY_SERVER_HTTP_DASHBOARD_DATA_H_

#include "absl/status/statusor.h"
#include "server/http/message.h"
#include "server/service/api.h"

namespace volery::server::dashboard {

// The newest `limit` sessions whose ids contain `filter`, in brief.
absl::StatusOr<HttpReply> Sessions(Api& api, const HttpRequest& request);

// The others concern the session `id`.
absl::StatusOr<HttpReply> Session(Api& api, const HttpRequest& request);
absl::StatusOr<HttpReply> Progress(Api& api, const HttpRequest& request);
// The particles along the variables numbered `x` and `y`.
absl::StatusOr<HttpReply> Swarm(Api& api, const HttpRequest& request);
absl::StatusOr<HttpReply> Pause(Api& api, const HttpRequest& request);
absl::StatusOr<HttpReply> Resume(Api& api, const HttpRequest& request);
absl::StatusOr<HttpReply> Stop(Api& api, const HttpRequest& request);
// Streams the `table` "evaluations" or "progress" in a `format`.
absl::StatusOr<HttpReply> Export(Api& api, const HttpRequest& request);

}  // namespace volery::server::dashboard

#endif  // VOLERY_SERVER_HTTP_DASHBOARD_DATA_H_
