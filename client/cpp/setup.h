// The calls that prepare a session, in a form that a run can cancel.

#ifndef VOLERY_CLIENT_CPP_SETUP_H_
#define VOLERY_CLIENT_CPP_SETUP_H_

#include <span>
#include <stop_token>
#include <string>

#include "absl/status/statusor.h"
#include "client/cpp/connection.h"
#include "volery/v1/service.pb.h"

namespace volery::internal {

// The request for the session that `start` would create.
v1::CreateSessionRequest CreateRequestOf(const v1::Start& start);

// Makes `start` attach to an existing session, and create none.
void AttachOnly(const std::string& session, v1::Start& start);

absl::StatusOr<v1::Session> CreateSession(
    Connection& connection, v1::CreateSessionRequest request,
    const std::stop_token& stop_token = {});

// Sends the results in as many messages as they need, and sums the answers.
absl::StatusOr<v1::AddPointsResponse> AddKnown(
    Connection& connection, const std::string& session,
    std::span<const v1::Evaluation> known,
    const std::stop_token& stop_token = {});

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_SETUP_H_
