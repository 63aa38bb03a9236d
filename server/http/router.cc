#include "server/http/router.h"

#include <algorithm>
#include <string_view>
#include <utility>

#include "absl/status/statusor.h"
#include "server/http/dashboard_data.h"
#include "server/http/dashboard_files.h"

namespace volery::server {
namespace {

absl::StatusOr<HttpReply> Health(Api&, const HttpRequest&) {
  return TextReply(200, "ok");
}

absl::StatusOr<HttpReply> Readiness(Api& api, const HttpRequest&) {
  // Anyone may ask, and the reason could name a file or a database.
  return api.Readiness().ok() ? TextReply(200, "ok")
                              : TextReply(503, "not ready");
}

absl::StatusOr<HttpReply> Metrics(Api& api, const HttpRequest&) {
  return HttpReply{.content_type = "text/plain; version=0.0.4; charset=utf-8",
                   .body = api.MetricsText()};
}

absl::StatusOr<HttpReply> File(Api&, const HttpRequest& request) {
  const std::string path = request.path == "/" ? "/index.html" : request.path;
  for (const DashboardFile& file : DashboardFiles()) {
    if (path.starts_with('/') && path.substr(1) == file.name) {
      return HttpReply{.content_type = std::string(file.content_type),
                       .body = std::string(file.content)};
    }
  }
  return absl::NotFoundError("there is no such page");
}

struct Endpoint {
  std::string_view path;
  std::string_view method;
  Access access;
  absl::StatusOr<HttpReply> (*answer)(Api&, const HttpRequest&);
};

constexpr Endpoint kEndpoints[] = {
    {"/healthz", "GET", Access::kProbe, Health},
    {"/readyz", "GET", Access::kProbe, Readiness},
    {"/metrics", "GET", Access::kData, Metrics},
    {"/api/sessions", "GET", Access::kData, dashboard::Sessions},
    {"/api/session", "GET", Access::kData, dashboard::Session},
    {"/api/progress", "GET", Access::kData, dashboard::Progress},
    {"/api/swarm", "GET", Access::kData, dashboard::Swarm},
    {"/api/pause", "POST", Access::kControl, dashboard::Pause},
    {"/api/resume", "POST", Access::kControl, dashboard::Resume},
    {"/api/stop", "POST", Access::kControl, dashboard::Stop},
    {kExportPath, "POST", Access::kData, dashboard::Export},
};
constexpr Endpoint kOtherPaths = {"", "GET", Access::kPage, File};

int HttpStatus(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kInvalidArgument:
      return 400;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kFailedPrecondition:
      return 409;
    case absl::StatusCode::kResourceExhausted:
      return 429;
    case absl::StatusCode::kUnavailable:
      return 503;
    default:
      return 500;
  }
}

}  // namespace

HttpReply Route(const Guard& guard, Api& api, const HttpRequest& request) {
  const auto* found =
      std::ranges::find(kEndpoints, request.path, &Endpoint::path);
  const Endpoint& endpoint =
      found == std::end(kEndpoints) ? kOtherPaths : *found;
  if (auto refusal = guard.Check(request, endpoint.access)) {
    return *std::move(refusal);
  }
  if (request.method != endpoint.method) {
    HttpReply reply = TextReply(405, "this path does not take that method");
    reply.headers["Allow"] = endpoint.method;
    return reply;
  }
  absl::StatusOr<HttpReply> reply = endpoint.answer(api, request);
  if (reply.ok()) return *std::move(reply);
  return TextReply(HttpStatus(reply.status().code()),
                   std::string(reply.status().message()));
}

}  // namespace volery::server
