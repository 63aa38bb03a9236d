#include "client/cpp/masked_error.h"

#include <chrono>

#include "client/cpp/call.h"
#include "client/cpp/setup.h"

namespace volery::internal {
namespace {

constexpr std::chrono::seconds kTimeout(3);

// Finds or creates the session, as `start` would.
grpc::Status FetchSession(const Connection& connection, const v1::Start& start,
                          v1::Session& session) {
  Stub stub(connection.channel());
  grpc::ClientContext context;
  connection.Authorize(context);
  context.set_deadline(std::chrono::system_clock::now() + kTimeout);
  if (start.has_problem()) {
    return stub.CreateSession(&context, CreateRequestOf(start), &session);
  }
  v1::GetSessionRequest request;
  request.set_session_id(start.session_id());
  return stub.GetSession(&context, request, &session);
}

}  // namespace

grpc::Status Unmask(const Connection& connection, const grpc::Status& status,
                    v1::Start& start) {
  if (status.error_code() != grpc::CANCELLED || !connection.IsReady()) {
    return status;
  }
  v1::Session session;
  const grpc::Status answer = FetchSession(connection, start, session);
  if (!answer.ok()) return IsCut(answer) ? status : answer;
  start.set_session_id(session.id());
  if (session.error().empty()) return status;
  return {grpc::FAILED_PRECONDITION, session.error()};
}

}  // namespace volery::internal
