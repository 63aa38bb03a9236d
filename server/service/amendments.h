// The calls that add to a session, also after its end. Their caller commits.

#ifndef VOLERY_SERVER_SERVICE_AMENDMENTS_H_
#define VOLERY_SERVER_SERVICE_AMENDMENTS_H_

#include "absl/status/statusor.h"
#include "server/service/loader.h"

namespace volery::server {

absl::StatusOr<v1::Session> Extend(const v1::ExtendSessionRequest& request,
                                   Loader& loader, LiveSession::Locked& locked);

absl::StatusOr<v1::AddPointsResponse> Add(const v1::AddPointsRequest& request,
                                          Store& store, Loader& loader,
                                          LiveSession::Locked& locked);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_AMENDMENTS_H_
