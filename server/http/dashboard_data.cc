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
#include "server/analysis/space.h"

namespace volery::server::dashboard {
namespace {

using format::JsonArray;
using format::JsonNumber;
using format::JsonObject;
using format::JsonString;

constexpr int kMaxListed = 10'000;
constexpr int kCurvePoints = 1000;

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

std::string VariableJson(const analysis::Variable& variable) {
  return JsonObject()
      .Add("name", JsonString(variable.name))
      .Add("lower", JsonNumber(variable.lower))
      .Add("upper", JsonNumber(variable.upper))
      .Add("log", JsonBool(variable.log))
      .Add("whole", JsonBool(variable.whole))
      .Add("choices", JsonArray(variable.choices, JsonString))
      .str();
}

std::string ObjectiveJson(const analysis::Objective& objective) {
  return JsonObject()
      .Add("name", JsonString(objective.name))
      .Add("maximize", JsonBool(objective.maximize))
      .str();
}

std::string FileName(std::string id) {
  std::ranges::replace_if(
      id, [](char c) { return !absl::ascii_isalnum(c) && c != '-'; }, '_');
  return id;
}

}  // namespace

std::string PointTextJson(const v1::Problem& problem,
                          const google::protobuf::RepeatedField<double>& x) {
  const std::vector<std::string> names = format::VariableNames(problem);
  if (x.size() != names.size()) return "[]";
  const std::vector<bool> active =
      format::ActiveVariables(problem, {x.data(), names.size()});
  std::vector<std::string> pairs;
  for (int i = 0; i < x.size(); ++i) {
    if (!active[i]) continue;
    pairs.push_back(JsonPair(JsonString(names[i]),
                             JsonString(format::ValueText(problem, i, x[i]))));
  }
  return JsonArray(pairs, std::identity());
}

absl::StatusOr<HttpReply> Sessions(Backend& backend,
                                   const HttpRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(const int limit,
                          IntegerParameter(request, "limit", kMaxListed));
  const std::string filter = absl::AsciiStrToLower(request.Parameter("filter"));
  std::vector<std::string> found;
  v1::ListSessionsRequest list;
  list.set_page_size(filter.empty() ? limit + 1 : 1000);
  do {
    VOLERY_ASSIGN_OR_RETURN(const auto page, backend.api.ListSessions(list));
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
                       .Add("more", JsonBool(more)));
}

absl::StatusOr<HttpReply> Session(Backend& backend,
                                  const HttpRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          SessionOf(backend, request));
  const v1::Problem& problem = session.problem();
  const auto& x = session.has_result() ? session.result().x()
                                       : session.optim_values().bestx();
  const analysis::Space space(session);
  const auto optimum_json = [&](const v1::Optimum& optimum) {
    return JsonObject()
        .Add("fval", JsonNumber(optimum.fval()))
        .Add("point", PointTextJson(problem, optimum.x()))
        .str();
  };
  return JsonReply(
      format::ToJson(session)
          .Add("variables", JsonArray(space.variables(), VariableJson))
          .Add("objectives", JsonArray(space.objectives(), ObjectiveJson))
          .Add("best", PointTextJson(problem, x))
          .Add("best_x", JsonArray(x, JsonNumber))
          .Add("optima", JsonArray(session.result().optima(), optimum_json))
          .Add("seed", JsonString(absl::StrCat(session.options().seed()))));
}

absl::StatusOr<HttpReply> Progress(Backend& backend,
                                   const HttpRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(const auto session, SessionOf(backend, request));
  auto list = About<v1::ListProgressRequest>(request);
  list.set_page_size(kCurvePoints);
  list.set_thin(true);
  VOLERY_ASSIGN_OR_RETURN(const auto page, backend.api.ListProgress(list));
  const auto column = [&](auto field) {
    return JsonArray(page.optim_values(), [&](const v1::OptimValues& values) {
      return JsonNumber(static_cast<double>((values.*field)()));
    });
  };
  const std::vector objectives = analysis::Space(session).objectives();
  JsonObject reply;
  reply.Add("iteration", column(&v1::OptimValues::iteration))
      .Add("funccount", column(&v1::OptimValues::funccount))
      .Add("elapsed", column(&v1::OptimValues::elapsed))
      .Add("bestfval", column(&v1::OptimValues::bestfval))
      .Add("meanfval", column(&v1::OptimValues::meanfval))
      .Add("maximize", JsonBool(objectives[0].maximize));
  if (objectives.size() > 1) {
    reply.Add("hypervolume", column(&v1::OptimValues::hypervolume));
  }
  return JsonReply(reply);
}

absl::StatusOr<HttpReply> Swarm(Backend& backend, const HttpRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(const v1::OptimValues sample,
                          backend.api.GetSwarmSample(request.Parameter("id")));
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

absl::StatusOr<HttpReply> Pause(Backend& backend, const HttpRequest& request) {
  return Acknowledge(
      backend.api.PauseSession(About<v1::PauseSessionRequest>(request)));
}

absl::StatusOr<HttpReply> Resume(Backend& backend, const HttpRequest& request) {
  return Acknowledge(
      backend.api.ResumeSession(About<v1::ResumeSessionRequest>(request)));
}

absl::StatusOr<HttpReply> Stop(Backend& backend, const HttpRequest& request) {
  return Acknowledge(
      backend.api.StopSession(About<v1::StopSessionRequest>(request)));
}

absl::StatusOr<HttpReply> Extend(Backend& backend, const HttpRequest& request) {
  auto extend = About<v1::ExtendSessionRequest>(request);
  if (request.parameters.contains("max_function_evaluations")) {
    VOLERY_ASSIGN_OR_RETURN(
        const int64_t limit,
        IntegerParameter(request, "max_function_evaluations"));
    extend.set_max_function_evaluations(limit);
  }
  if (request.parameters.contains("max_iterations")) {
    VOLERY_ASSIGN_OR_RETURN(const int64_t limit,
                            IntegerParameter(request, "max_iterations"));
    extend.set_max_iterations(limit);
  }
  if (request.parameters.contains("max_time")) {
    double limit = 0;
    if (!absl::SimpleAtod(request.Parameter("max_time"), &limit)) {
      return absl::InvalidArgumentError("max_time must be a number");
    }
    extend.set_max_time(limit);
  }
  return Acknowledge(backend.api.ExtendSession(extend));
}

absl::StatusOr<HttpReply> Export(Backend& backend, const HttpRequest& request) {
  const std::string extension = request.Parameter("format");
  VOLERY_ASSIGN_OR_RETURN(const format::ExportFormat as,
                          format::ParseExportFormat(extension));
  const std::string table = request.Parameter("table");
  const bool progress = table == "progress";
  if (!progress && table != "evaluations") {
    return absl::InvalidArgumentError("table must be evaluations or progress");
  }
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          SessionOf(backend, request));
  if (!progress) {
    // Once the stream has begun, it is too late to say why there is none.
    auto first = About<v1::ListEvaluationsRequest>(request);
    first.set_page_size(1);
    VOLERY_RETURN_IF_ERROR(backend.api.ListEvaluations(first).status());
  }
  HttpReply reply;
  reply.content_type = as == format::ExportFormat::kCsv
                           ? "text/csv; charset=utf-8"
                           : "application/jsonl";
  reply.headers["Content-Disposition"] =
      absl::StrCat("attachment; filename=\"", FileName(session.id()), "-",
                   table, ".", extension, "\"");
  reply.stream = [&api = backend.api, session, as,
                  progress](const format::Writer& write) {
    if (progress) {
      return format::ExportProgress(
          session, as, std::bind_front(&Api::ListProgress, &api), write);
    }
    return format::ExportEvaluations(
        session, as, std::bind_front(&Api::ListEvaluations, &api),
        std::bind_front(&Api::ListFront, &api), write);
  };
  return reply;
}

}  // namespace volery::server::dashboard
