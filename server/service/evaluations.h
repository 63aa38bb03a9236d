// Pages of evaluations: the history, the front, and those that are running.

#ifndef VOLERY_SERVER_SERVICE_EVALUATIONS_H_
#define VOLERY_SERVER_SERVICE_EVALUATIONS_H_

#include "absl/status/statusor.h"
#include "server/service/history.h"
#include "server/session/session.h"

namespace volery::server {

absl::StatusOr<v1::ListEvaluationsResponse> ReadEvaluations(
    Store& store, const SessionRecord& session,
    const v1::ListEvaluationsRequest& request);

absl::StatusOr<v1::ListEvaluationsResponse> PageOfRunning(
    const Session& session, const v1::ListEvaluationsRequest& request);

absl::StatusOr<v1::ListFrontResponse> PageOfFront(
    const core::Front& front, const v1::ListFrontRequest& request);

// The front as it was last stored; see records::Front.
absl::StatusOr<core::Front> ReadFront(Store& store,
                                      const SessionRecord& session);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_EVALUATIONS_H_
