#include "server/http/router.h"

#include <algorithm>
#include <string_view>
#include <utility>

#include "absl/status/statusor.h"
#include "server/http/dashboard_data.h"
#include "server/http/dashboard_files.h"
#include "server/http/evaluation_data.h"

namespace volery::server {
namespace {

using dashboard::Backend;

absl::StatusOr<HttpReply> Health(Backend&, const HttpRequest&) {
  return TextReply(200, "ok");
}

absl::StatusOr<HttpReply> Readiness(Backend& backend, const HttpRequest&) {
  // Anyone may ask, and the reason could name a file or a database.
  return backend.api.Readiness().ok() ? TextReply(200, "ok")
                                      : TextReply(503, "not ready");
}

absl::StatusOr<HttpReply> Metrics(Backend& backend, const HttpRequest&) {
  return HttpReply{.content_type = "text/plain; version=0.0.4; charset=utf-8",
                   .body = backend.api.MetricsText()};
}

absl::StatusOr<HttpReply> File(Backend&, const HttpRequest& request) {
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
  absl::StatusOr<HttpReply> (*answer)(Backend&, const HttpRequest&);
};

constexpr Endpoint kEndpoints[] = {
    {"/healthz", "GET", Access::kProbe, Health},
    {"/readyz", "GET", Access::kProbe, Readiness},
    {"/metrics", "GET", Access::kData, Metrics},
    {"/api/sessions", "GET", Access::kData, dashboard::Sessions},
    {"/api/session", "GET", Access::kData, dashboard::Session},
    {"/api/progress", "GET", Access::kData, dashboard::Progress},
    {"/api/swarm", "GET", Access::kData, dashboard::Swarm},
    {"/api/sample", "GET", Access::kData, dashboard::Sample},
    {"/api/table", "GET", Access::kData, dashboard::Table},
    {"/api/evaluation", "GET", Access::kData, dashboard::Evaluation},
    {"/api/analysis", "GET", Access::kData, dashboard::Analysis},
    {"/api/pause", "POST", Access::kControl, dashboard::Pause},
    {"/api/resume", "POST", Access::kControl, dashboard::Resume},
    {"/api/stop", "POST", Access::kControl, dashboard::Stop},
    {"/api/extend", "POST", Access::kControl, dashboard::Extend},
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

HttpReply Route(const Guard& guard, Backend& backend,
                const HttpRequest& request) {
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
  absl::StatusOr<HttpReply> reply = endpoint.answer(backend, request);
  if (!reply.ok()) {
    return TextReply(HttpStatus(reply.status().code()),
                     std::string(reply.status().message()));
  }
  // So that the page offers no button that would be refused.
  if (endpoint.access == Access::kData &&
      guard.Check(request, Access::kControl)) {
    reply->headers["Volery-Access"] = "read";
  }
  return *std::move(reply);
}

}  // namespace volery::server
