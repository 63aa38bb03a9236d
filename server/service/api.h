// The calls on sessions that front ends translate to.

#ifndef VOLERY_SERVER_SERVICE_API_H_
#define VOLERY_SERVER_SERVICE_API_H_

#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "volery/v1/service.pb.h"

namespace volery::server {

// The unary calls of volery.v1.VoleryService. They may block, and are safe for
// concurrent use.
class Api {
 public:
  virtual ~Api() = default;

  virtual absl::StatusOr<v1::Session> CreateSession(
      const v1::CreateSessionRequest& request) = 0;
  virtual absl::StatusOr<v1::Session> GetSession(
      const v1::GetSessionRequest& request) = 0;
  virtual absl::StatusOr<v1::ListSessionsResponse> ListSessions(
      const v1::ListSessionsRequest& request) = 0;
  virtual absl::StatusOr<v1::Session> PauseSession(
      const v1::PauseSessionRequest& request) = 0;
  virtual absl::StatusOr<v1::Session> ResumeSession(
      const v1::ResumeSessionRequest& request) = 0;
  virtual absl::StatusOr<v1::Session> StopSession(
      const v1::StopSessionRequest& request) = 0;
  virtual absl::StatusOr<v1::DeleteSessionResponse> DeleteSession(
      const v1::DeleteSessionRequest& request) = 0;
  virtual absl::StatusOr<v1::ListEvaluationsResponse> ListEvaluations(
      const v1::ListEvaluationsRequest& request) = 0;
  virtual absl::StatusOr<v1::ListProgressResponse> ListProgress(
      const v1::ListProgressRequest& request) = 0;
  virtual absl::StatusOr<v1::ListFrontResponse> ListFront(
      const v1::ListFrontRequest& request) = 0;
  virtual absl::StatusOr<v1::Analysis> AnalyzeSession(
      const v1::AnalyzeSessionRequest& request) = 0;
  virtual absl::StatusOr<v1::Session> ExtendSession(
      const v1::ExtendSessionRequest& request) = 0;
  virtual absl::StatusOr<v1::AddPointsResponse> AddPoints(
      const v1::AddPointsRequest& request) = 0;
  // Never waits for a point; see Service::WakeAsker.
  virtual absl::StatusOr<v1::AskResponse> Ask(
      const v1::AskRequest& request) = 0;
  virtual absl::StatusOr<v1::TellResponse> Tell(
      const v1::TellRequest& request) = 0;
  virtual absl::StatusOr<v1::GetVersionResponse> GetVersion(
      const v1::GetVersionRequest& request) = 0;

  // The progress of a recent iteration with `swarm` and `swarmfvals`, cut to
  // the first rows of a large swarm. Empty before the first iteration ends.
  virtual absl::StatusOr<v1::OptimValues> GetSwarmSample(
      const std::string& session_id) = 0;

  // OK while the server should be sent work. Never blocks.
  virtual absl::Status Readiness() = 0;

  // The metrics in Prometheus's text format.
  virtual std::string MetricsText() = 0;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_API_H_
