// The calls of Client that manage and read sessions.

#include <algorithm>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "client/cpp/call.h"
#include "client/cpp/compatibility.h"
#include "client/cpp/connection.h"
#include "client/cpp/pages.h"
#include "client/cpp/swarm_joiner.h"
#include "common/status_macros.h"
#include "volery/client.h"

namespace volery {
namespace {

using internal::Connection;
using internal::Method;
using internal::Retry;
using internal::Stub;

template <typename Request, typename Response>
absl::StatusOr<Response> CallOnSession(Connection& connection,
                                       Method<Request, Response> method,
                                       const std::string& session) {
  Request request;
  request.set_session_id(session);
  return Call(connection, method, request);
}

// `visit_page` returns whether to go on.
template <typename Request, typename Response, typename VisitPage>
absl::Status VisitPages(Connection& connection,
                        Method<Request, Response> method, Request request,
                        const VisitPage& visit_page) {
  do {
    VOLERY_ASSIGN_OR_RETURN(const Response page,
                            Call(connection, method, request));
    if (!visit_page(page)) break;
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return absl::OkStatus();
}

}  // namespace

Client::Client(std::shared_ptr<Connection> connection)
    : connection_(std::move(connection)) {}

absl::StatusOr<Client> Client::Connect(const ClientSettings& settings) {
  VOLERY_ASSIGN_OR_RETURN(auto connection, Connection::Open(settings));
  return Client(std::move(connection));
}

absl::StatusOr<v1::Session> Client::Get(const std::string& session) const {
  return CallOnSession(*connection_, &Stub::GetSession, session);
}

absl::StatusOr<v1::Session> Client::Pause(const std::string& session) const {
  return CallOnSession(*connection_, &Stub::PauseSession, session);
}

absl::StatusOr<v1::Session> Client::Resume(const std::string& session) const {
  return CallOnSession(*connection_, &Stub::ResumeSession, session);
}

absl::StatusOr<v1::Session> Client::Stop(const std::string& session) const {
  return CallOnSession(*connection_, &Stub::StopSession, session);
}

absl::Status Client::Delete(const std::string& session) const {
  return CallOnSession(*connection_, &Stub::DeleteSession, session).status();
}

absl::Status Client::List(const Visitor<v1::Session>& visit) const {
  return VisitPages(*connection_, &Stub::ListSessions, {},
                    [&](const v1::ListSessionsResponse& page) {
                      return std::ranges::all_of(page.sessions(),
                                                 std::cref(visit));
                    });
}

absl::Status Client::Evaluations(const std::string& session,
                                 const Visitor<v1::Evaluation>& visit) const {
  v1::ListEvaluationsRequest request;
  request.set_session_id(session);
  request.set_page_size(10'000);
  return VisitPages(*connection_, &Stub::ListEvaluations, request,
                    [&](const v1::ListEvaluationsResponse& page) {
                      return std::ranges::all_of(page.evaluations(),
                                                 std::cref(visit));
                    });
}

absl::Status Client::Progress(const std::string& session,
                              const Visitor<v1::OptimValues>& visit) const {
  v1::ListProgressRequest request;
  request.set_session_id(session);
  return VisitPages(*connection_, &Stub::ListProgress, request,
                    [&](const v1::ListProgressResponse& page) {
                      return std::ranges::all_of(page.optim_values(),
                                                 std::cref(visit));
                    });
}

absl::Status Client::Front(const std::string& session,
                           const Visitor<v1::Evaluation>& visit) const {
  VOLERY_RETURN_IF_ERROR(RequireFeature(*connection_, "several objectives"));
  v1::ListFrontRequest request;
  request.set_session_id(session);
  request.set_page_size(10'000);
  return VisitPages(*connection_, &Stub::ListFront, request,
                    [&](const v1::ListFrontResponse& page) {
                      return std::ranges::all_of(page.evaluations(),
                                                 std::cref(visit));
                    });
}

absl::StatusOr<v1::Analysis> Client::Analyze(
    const std::string& session, const std::string& objective) const {
  VOLERY_RETURN_IF_ERROR(RequireFeature(*connection_, "the analysis"));
  v1::AnalyzeSessionRequest request;
  request.set_session_id(session);
  request.set_objective(objective);
  return Call(*connection_, &Stub::AnalyzeSession, request);
}

absl::StatusOr<v1::ListEvaluationsResponse> internal::Pages::Evaluations(
    const Client& client, const v1::ListEvaluationsRequest& request) {
  return Call(*client.connection_, &Stub::ListEvaluations, request);
}

absl::StatusOr<v1::ListProgressResponse> internal::Pages::Progress(
    const Client& client, const v1::ListProgressRequest& request) {
  return Call(*client.connection_, &Stub::ListProgress, request);
}

absl::StatusOr<v1::ListFrontResponse> internal::Pages::Front(
    const Client& client, const v1::ListFrontRequest& request) {
  return Call(*client.connection_, &Stub::ListFront, request);
}

absl::Status Client::CheckHealth() const {
  bool serving = false;
  VOLERY_RETURN_IF_ERROR(internal::CallWithRetries(
      *connection_, [&](grpc::ClientContext& context, Retry&) {
        return connection_->CheckHealth(context, serving);
      }));
  return serving ? absl::OkStatus()
                 : absl::UnavailableError("the server is not serving");
}

absl::Status Client::Watch(const std::string& session,
                           const Visitor<v1::WatchSessionResponse>& visit,
                           bool include_swarm,
                           const std::stop_token& stop_token) const {
  Stub stub(connection_->channel());
  v1::WatchSessionRequest request;
  request.set_session_id(session);
  request.set_include_swarm(include_swarm);
  const auto follow = [&](grpc::ClientContext& context, Retry& retry) {
    const auto reader = stub.WatchSession(&context, request);
    const absl::Cleanup cancel = [&] { context.TryCancel(); };
    internal::SwarmJoiner joiner;
    for (v1::WatchSessionResponse news; reader->Read(&news);) {
      retry.OnAnswer();
      if (news.has_optim_values()) retry.OnProgress();
      const bool whole =
          !news.has_optim_values() || joiner.Join(*news.mutable_optim_values());
      if (whole && !visit(news)) return grpc::Status::OK;
    }
    return reader->Finish();
  };
  return internal::CallWithRetries(*connection_, follow, stop_token);
}

}  // namespace volery
