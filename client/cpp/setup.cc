// Creating and extending sessions, and adding points to them.

#include "client/cpp/setup.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cpp/call.h"
#include "client/cpp/compatibility.h"
#include "client/cpp/posix.h"
#include "common/status_macros.h"
#include "volery/client.h"

namespace volery {
namespace internal {
namespace {

absl::Status SendPage(Connection& connection,
                      const v1::AddPointsRequest& request,
                      v1::AddPointsResponse& total,
                      const std::stop_token& stop_token = {}) {
  v1::AddPointsRequest once = request;
  VOLERY_ASSIGN_OR_RETURN(*once.mutable_request_id(), RandomToken());
  VOLERY_ASSIGN_OR_RETURN(const v1::AddPointsResponse page,
                          Call(connection, &Stub::AddPoints, once, stop_token));
  total.set_known_count(total.known_count() + page.known_count());
  total.set_duplicate_count(total.duplicate_count() + page.duplicate_count());
  total.set_unfit_count(total.unfit_count() + page.unfit_count());
  total.set_queued_count(total.queued_count() + page.queued_count());
  return absl::OkStatus();
}

// Moves the next message's worth of `known` into `request`.
void TakePage(std::span<const v1::Evaluation>& known,
              v1::AddPointsRequest& request) {
  for (size_t bytes = 0; !known.empty(); known = known.subspan(1)) {
    if (known.front().x().empty()) {
      request.set_unfit_count(request.unfit_count() + 1);
      continue;
    }
    bytes += known.front().ByteSizeLong();
    if (bytes > kRequestBytes && !request.known().empty()) return;
    *request.add_known() = known.front();
  }
}

absl::Status AddQueued(Connection& connection, const v1::Session& session,
                       std::span<const double> queued,
                       v1::AddPointsResponse& total) {
  const size_t nvars = std::max(session.problem().nvars(), 1);
  const size_t page_size =
      nvars * std::max<size_t>(kRequestBytes / sizeof(double) / nvars, 1);
  while (!queued.empty()) {
    const std::span page = queued.first(std::min(page_size, queued.size()));
    v1::AddPointsRequest request;
    request.set_session_id(session.id());
    request.mutable_queued()->Add(page.begin(), page.end());
    VOLERY_RETURN_IF_ERROR(SendPage(connection, request, total));
    queued = queued.subspan(page.size());
  }
  return absl::OkStatus();
}

}  // namespace

v1::CreateSessionRequest CreateRequestOf(const v1::Start& start) {
  v1::CreateSessionRequest request;
  request.set_session_id(start.session_id());
  *request.mutable_problem() = start.problem();
  *request.mutable_options() = start.options();
  request.set_default_parallelism(start.default_parallelism());
  return request;
}

void AttachOnly(const std::string& session, v1::Start& start) {
  start.set_session_id(session);
  start.clear_problem();
  start.clear_options();
  start.clear_default_parallelism();
}

absl::StatusOr<v1::Session> CreateSession(Connection& connection,
                                          v1::CreateSessionRequest request,
                                          const std::stop_token& stop_token) {
  VOLERY_ASSIGN_OR_RETURN(const bool old,
                          IsFirstRelease(connection, stop_token));
  if (old) {
    VOLERY_RETURN_IF_ERROR(AdaptToFirstRelease(request.problem(),
                                               request.default_parallelism(),
                                               *request.mutable_options()));
  }
  absl::StatusOr<v1::Session> session =
      Call(connection, &Stub::CreateSession, request, stop_token);
  if (old && !session.ok()) return ExplainFirstRelease(session.status());
  return session;
}

absl::StatusOr<v1::AddPointsResponse> AddKnown(
    Connection& connection, const std::string& session,
    std::span<const v1::Evaluation> known, const std::stop_token& stop_token) {
  v1::AddPointsResponse total;
  while (!known.empty()) {
    v1::AddPointsRequest request;
    request.set_session_id(session);
    TakePage(known, request);
    VOLERY_RETURN_IF_ERROR(SendPage(connection, request, total, stop_token));
  }
  return total;
}

}  // namespace internal

absl::StatusOr<v1::Session> Client::Create(const v1::Problem& problem,
                                           const v1::Options& options,
                                           const std::string& session) const {
  v1::CreateSessionRequest request;
  request.set_session_id(session);
  *request.mutable_problem() = problem;
  *request.mutable_options() = options;
  return internal::CreateSession(*connection_, std::move(request));
}

absl::StatusOr<v1::Session> Client::Extend(const std::string& session,
                                           const Limits& limits) const {
  VOLERY_RETURN_IF_ERROR(
      internal::RequireFeature(*connection_, "extending a session"));
  v1::ExtendSessionRequest request;
  request.set_session_id(session);
  if (limits.max_function_evaluations) {
    request.set_max_function_evaluations(*limits.max_function_evaluations);
  }
  if (limits.max_iterations) request.set_max_iterations(*limits.max_iterations);
  if (limits.max_time) request.set_max_time(*limits.max_time);
  return Call(*connection_, &internal::Stub::ExtendSession, request);
}

absl::StatusOr<v1::AddPointsResponse> Client::Add(
    const std::string& session, std::span<const v1::Evaluation> known,
    std::span<const double> queued) const {
  VOLERY_RETURN_IF_ERROR(
      internal::RequireFeature(*connection_, "known and queued points"));
  VOLERY_ASSIGN_OR_RETURN(const v1::Session found, Get(session));
  const size_t nvars = std::max(found.problem().nvars(), 1);
  if (queued.size() % nvars != 0) {
    return absl::InvalidArgumentError(absl::StrCat("queued has ", queued.size(),
                                                   " numbers, but must have ",
                                                   nvars, " for each point"));
  }
  VOLERY_ASSIGN_OR_RETURN(v1::AddPointsResponse total,
                          internal::AddKnown(*connection_, session, known));
  VOLERY_RETURN_IF_ERROR(
      internal::AddQueued(*connection_, found, queued, total));
  return total;
}

}  // namespace volery
