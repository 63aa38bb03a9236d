#include "server/http/dashboard_data.h"

#include <algorithm>
#include <functional>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "proto/format/export.h"
#include "proto/format/json.h"
#include "proto/format/point.h"

namespace volery::server::dashboard {
namespace {

using format::JsonArray;
using format::JsonNumber;
using format::JsonObject;
using format::JsonString;

constexpr int kMaxListed = 10'000;
constexpr int kCurvePoints = 1000;

HttpReply JsonReply(const JsonObject& object) {
  return {.content_type = "application/json", .body = object.str()};
}

template <typename Request>
Request About(const HttpRequest& request) {
  Request message;
  message.set_session_id(request.Parameter("id"));
  return message;
}

absl::StatusOr<int> IntegerParameter(const HttpRequest& request,
                                     const std::string& name, int most) {
  int value = 0;
  if (absl::SimpleAtoi(request.Parameter(name), &value) && value >= 0 &&
      value <= most) {
    return value;
  }
  return absl::InvalidArgumentError(
      absl::StrCat(name, " must be a whole number from 0 to ", most));
}

// A listed session's result may be newer than its progress.
std::string BriefJson(const v1::Session& session) {
  const v1::OptimValues& progress = session.optim_values();
  const v1::Result& result = session.result();
  const bool ended = session.has_result();
  JsonObject brief;
  brief.Add("id", JsonString(session.id()))
      .Add("state", JsonString(format::StateText(session.state())))
      .Add("worker_count", absl::StrCat(session.worker_count()))
      .Add("funccount",
           absl::StrCat(ended ? result.funccount() : progress.funccount()));
  if (ended || session.has_optim_values()) {
    brief.Add("fval", JsonNumber(ended ? result.fval() : progress.bestfval()));
  }
  return brief.str();
}

absl::StatusOr<HttpReply> Acknowledge(
    const absl::StatusOr<v1::Session>& session) {
  if (!session.ok()) return session.status();
  return JsonReply(JsonObject().Add(
      "state", JsonString(format::StateText(session->state()))));
}

std::string FileName(std::string id) {
  std::ranges::replace_if(
      id, [](char c) { return !absl::ascii_isalnum(c) && c != '-'; }, '_');
  return id;
}

}  // namespace

absl::StatusOr<HttpReply> Sessions(Api& api, const HttpRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(const int limit,
                          IntegerParameter(request, "limit", kMaxListed));
  const std::string filter = absl::AsciiStrToLower(request.Parameter("filter"));
  std::vector<std::string> found;
  v1::ListSessionsRequest list;
  list.set_page_size(filter.empty() ? limit + 1 : 1000);
  do {
    VOLERY_ASSIGN_OR_RETURN(const auto page, api.ListSessions(list));
    for (const v1::Session& session : page.sessions()) {
      if (absl::StrContains(absl::AsciiStrToLower(session.id()), filter)) {
        found.push_back(BriefJson(session));
      }
    }
    list.set_page_token(page.next_page_token());
  } while (found.size() <= limit && !list.page_token().empty());
  const bool more = found.size() > limit;
  if (more) found.resize(limit);
  return JsonReply(JsonObject()
                       .Add("sessions", JsonArray(found, std::identity()))
                       .Add("more", more ? "true" : "false"));
}

absl::StatusOr<HttpReply> Session(Api& api, const HttpRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(
      const v1::Session session,
      api.GetSession(About<v1::GetSessionRequest>(request)));
  const v1::Problem& problem = session.problem();
  const auto& x = session.has_result() ? session.result().x()
                                       : session.optim_values().bestx();
  // As text, because JavaScript would round a 64-bit integer.
  std::vector<std::string> best(x.size());
  for (int i = 0; i < x.size(); ++i) {
    best[i] = format::ValueText(problem, i, x[i]);
  }
  return JsonReply(
      format::ToJson(session)
          .Add("names", JsonArray(format::VariableNames(problem), JsonString))
          .Add("best", JsonArray(best, JsonString))
          .Add("seed", JsonString(absl::StrCat(session.options().seed()))));
}

absl::StatusOr<HttpReply> Progress(Api& api, const HttpRequest& request) {
  auto list = About<v1::ListProgressRequest>(request);
  list.set_page_size(kCurvePoints);
  list.set_thin(true);
  VOLERY_ASSIGN_OR_RETURN(const auto page, api.ListProgress(list));
  const auto column = [&](auto field) {
    return JsonArray(page.optim_values(), [&](const v1::OptimValues& values) {
      return JsonNumber(static_cast<double>((values.*field)()));
    });
  };
  return JsonReply(JsonObject()
                       .Add("iteration", column(&v1::OptimValues::iteration))
                       .Add("funccount", column(&v1::OptimValues::funccount))
                       .Add("bestfval", column(&v1::OptimValues::bestfval))
                       .Add("meanfval", column(&v1::OptimValues::meanfval)));
}

absl::StatusOr<HttpReply> Swarm(Api& api, const HttpRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(const v1::OptimValues sample,
                          api.GetSwarmSample(request.Parameter("id")));
  const int rows = sample.swarmfvals_size();
  const int nvars = rows == 0 ? 0 : sample.swarm_size() / rows;
  JsonObject reply;
  reply.Add("iteration", absl::StrCat(sample.iteration()));
  reply.Add("fval", JsonArray(sample.swarmfvals(), JsonNumber));
  for (const char* axis : {"x", "y"}) {
    std::vector<double> values(rows);
    if (rows > 0) {
      VOLERY_ASSIGN_OR_RETURN(const int variable,
                              IntegerParameter(request, axis, nvars - 1));
      for (int i = 0; i < rows; ++i) {
        values[i] = sample.swarm(i * nvars + variable);
      }
    }
    reply.Add(axis, JsonArray(values, JsonNumber));
  }
  return JsonReply(reply);
}

absl::StatusOr<HttpReply> Pause(Api& api, const HttpRequest& request) {
  return Acknowledge(api.PauseSession(About<v1::PauseSessionRequest>(request)));
}

absl::StatusOr<HttpReply> Resume(Api& api, const HttpRequest& request) {
  return Acknowledge(
      api.ResumeSession(About<v1::ResumeSessionRequest>(request)));
}

absl::StatusOr<HttpReply> Stop(Api& api, const HttpRequest& request) {
  return Acknowledge(api.StopSession(About<v1::StopSessionRequest>(request)));
}

absl::StatusOr<HttpReply> Export(Api& api, const HttpRequest& request) {
  const std::string extension = request.Parameter("format");
  VOLERY_ASSIGN_OR_RETURN(const format::ExportFormat as,
                          format::ParseExportFormat(extension));
  const std::string table = request.Parameter("table");
  const bool progress = table == "progress";
  if (!progress && table != "evaluations") {
    return absl::InvalidArgumentError("table must be evaluations or progress");
  }
  VOLERY_ASSIGN_OR_RETURN(
      const v1::Session session,
      api.GetSession(About<v1::GetSessionRequest>(request)));
  if (!progress) {
    // Once the stream has begun, it is too late to say why there is none.
    auto first = About<v1::ListEvaluationsRequest>(request);
    first.set_page_size(1);
    VOLERY_RETURN_IF_ERROR(api.ListEvaluations(first).status());
  }
  HttpReply reply;
  reply.content_type = as == format::ExportFormat::kCsv
                           ? "text/csv; charset=utf-8"
                           : "application/jsonl";
  reply.headers["Content-Disposition"] =
      absl::StrCat("attachment; filename=\"", FileName(session.id()), "-",
                   table, ".", extension, "\"");
  reply.stream = [&api, session, as, progress](const format::Writer& write) {
    if (progress) {
      return format::ExportProgress(
          session, as, std::bind_front(&Api::ListProgress, &api), write);
    }
    return format::ExportEvaluations(
        session, as, std::bind_front(&Api::ListEvaluations, &api), write);
  };
  return reply;
}

}  // namespace volery::server::dashboard
