// The calls of Client that evaluate points without a stream.

#include <algorithm>
#include <chrono>
#include <cmath>
#include <thread>

#include "absl/strings/str_cat.h"
#include "client/cpp/call.h"
#include "client/cpp/compatibility.h"
#include "client/cpp/posix.h"
#include "client/cpp/results.h"
#include "client/cpp/utf8.h"
#include "client/cpp/worker.h"
#include "common/status_macros.h"
#include "volery/client.h"

namespace volery {
namespace {

using internal::Clock;
using internal::Stub;

constexpr char kFeature[] = "ask and tell";
// Shorter than the time for which common proxies let a call be silent.
constexpr double kLongestWait = 10;
// Between two calls, in case the server does not wait at all.
constexpr std::chrono::milliseconds kPause(20);

absl::StatusOr<v1::AskRequest> MakeAskRequest(const std::string& session,
                                              const AskSettings& settings) {
  if (!(settings.wait >= 0)) {
    return absl::InvalidArgumentError(
        absl::StrCat("wait is ", settings.wait, ", but must be at least 0"));
  }
  v1::AskRequest request;
  request.set_session_id(session);
  request.set_worker_name(internal::WorkerName(settings.worker_name));
  if (settings.timeout) request.set_timeout(*settings.timeout);
  request.set_request_id(internal::ToValidUtf8(settings.request_id));
  if (request.request_id().empty()) {
    VOLERY_ASSIGN_OR_RETURN(*request.mutable_request_id(),
                            internal::RandomToken());
  }
  return request;
}

absl::StatusOr<v1::TellResponse> Send(internal::Connection& connection,
                                      const std::string& session,
                                      v1::TellRequest& request) {
  VOLERY_RETURN_IF_ERROR(internal::RequireFeature(connection, kFeature));
  request.set_session_id(session);
  return Call(connection, &Stub::Tell, request);
}

}  // namespace

absl::StatusOr<std::optional<AskedPoint>> Client::Ask(
    const std::string& session, const AskSettings& settings) const {
  VOLERY_ASSIGN_OR_RETURN(v1::AskRequest request,
                          MakeAskRequest(session, settings));
  VOLERY_RETURN_IF_ERROR(
      internal::RequireFeature(*connection_, kFeature, settings.stop_token));
  const auto left = [&, began = Clock::now()] {
    return settings.wait -
           std::chrono::duration<double>(Clock::now() - began).count();
  };
  while (true) {
    request.set_wait(std::clamp(left(), 0.0, kLongestWait));
    VOLERY_ASSIGN_OR_RETURN(
        const v1::AskResponse response,
        Call(*connection_, &Stub::Ask, request, settings.stop_token));
    if (const v1::Batch& batch = response.batch(); !batch.ids().empty()) {
      return AskedPoint{batch.ids(0),
                        {batch.points().begin(), batch.points().end()}};
    }
    if (response.has_result()) return std::nullopt;
    if (left() <= 0) {
      return absl::DeadlineExceededError(absl::StrCat(
          "no point came within ", settings.wait,
          " s; the session is paused, or waits for the points that are out"));
    }
    std::this_thread::sleep_for(kPause);
  }
}

absl::StatusOr<bool> Client::Tell(const std::string& session, int64_t id,
                                  const Outcome& outcome) const {
  VOLERY_ASSIGN_OR_RETURN(const v1::Session found, Get(session));
  const int value_count = internal::ValueCount(found.problem());
  VOLERY_RETURN_IF_ERROR(internal::CheckValueCount(outcome, value_count));
  v1::TellRequest request;
  internal::AppendOutcome(id, outcome, value_count, /*seconds=*/std::nullopt,
                          *request.mutable_results());
  VOLERY_ASSIGN_OR_RETURN(const v1::TellResponse response,
                          Send(*connection_, session, request));
  return response.ignored().empty();
}

absl::StatusOr<bool> Client::Report(const std::string& session, int64_t id,
                                    double value, double step) const {
  v1::TellRequest request;
  v1::PointReport& report = *request.add_reports();
  report.set_id(id);
  report.mutable_report()->set_value(value);
  report.mutable_report()->set_step(step);
  VOLERY_ASSIGN_OR_RETURN(const v1::TellResponse response,
                          Send(*connection_, session, request));
  return std::ranges::any_of(response.verdicts(), &v1::Verdict::stop);
}

absl::Status Client::GiveBack(const std::string& session, int64_t id) const {
  v1::TellRequest request;
  request.add_given_back(id);
  return Send(*connection_, session, request).status();
}

}  // namespace volery
