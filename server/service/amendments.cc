#include "server/service/amendments.h"

#include <string>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/session/additions.h"
#include "server/session/plan_comparison.h"

namespace volery::server {

absl::StatusOr<v1::Session> Extend(const v1::ExtendSessionRequest& request,
                                   Loader& loader,
                                   LiveSession::Locked& locked) {
  const Session& before = *locked.session();
  VOLERY_ASSIGN_OR_RETURN(
      const v1::Options higher,
      HigherLimits(request,
                   PresentOptions(before.definition(), before.status())));
  if (higher.ByteSizeLong() > 0) {
    VOLERY_RETURN_IF_ERROR(loader.Amend(
        locked, [&higher](Run& run) { return run.Extend(higher); }));
  }
  return locked.session()->Describe();
}

absl::StatusOr<v1::AddPointsResponse> Add(const v1::AddPointsRequest& request,
                                          Store& store, Loader& loader,
                                          LiveSession::Locked& locked) {
  const std::string& id = request.session_id();
  absl::StatusOr<Addition> addition =
      SiftPoints(request, locked.session()->definition(),
                 ReaderOf(store, locked.claim()->serial));
  if (!addition.ok()) return AboutSession(id, addition.status());
  const bool ended = locked.session()->ended();
  if (ended && addition->response.queued_count() > 0) {
    return absl::FailedPreconditionError(
        absl::StrCat("session \"", id,
                     "\" has ended, so it evaluates no more points; extend it "
                     "first, if it ended on a limit"));
  }
  if (ended ? addition->response.known_count() > 0 : addition->is_new) {
    VOLERY_RETURN_IF_ERROR(loader.Amend(
        locked, [&addition](Run& run) { return run.Add(*addition); }));
  }
  return addition->response;
}

}  // namespace volery::server
