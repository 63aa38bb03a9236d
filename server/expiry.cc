#include "server/expiry.h"

#include <algorithm>

#include "absl/cleanup/cleanup.h"
#include "absl/time/clock.h"
#include "common/status_macros.h"
#include "server/service/log.h"
#include "server/session/wire.h"

namespace volery::server {

Expiry::Expiry(Service& service, Store& store, absl::Duration age)
    : service_(service),
      store_(store),
      age_(age),
      sweeper_(absl::ToChronoNanoseconds(std::min(age / 10, absl::Hours(1))),
               [this](const std::stop_token& stop) {
                 const absl::Status status = Sweep(stop);
                 if (status.ok()) return;
                 LogAt(Severity::kWarning,
                       "could not expire sessions: ", status.message());
               }) {
  sweeper_.Wake();
}

absl::Status Expiry::Sweep(const std::stop_token& stop) {
  absl::Status first_error;
  v1::ListSessionsRequest request;
  do {
    VOLERY_ASSIGN_OR_RETURN(const v1::ListSessionsResponse page,
                            service_.ListSessions(request));
    for (const v1::Session& session : page.sessions()) {
      if (stop.stop_requested() || !HasExpired(session)) continue;
      const absl::Status status = DeleteIfExpired(session.id());
      const bool overtaken = absl::IsNotFound(status) ||
                             absl::IsAborted(status) || OwnerOf(status);
      if (!overtaken) first_error.Update(status);
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty() && !stop.stop_requested());
  return first_error;
}

// Whoever extends the session meanwhile takes the claim, and so keeps it alive.
absl::Status Expiry::DeleteIfExpired(const std::string& id) {
  VOLERY_ASSIGN_OR_RETURN(const Claim claim, store_.Acquire(id));
  const absl::Cleanup release = [&] { store_.Release(claim); };
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          service_.DescribeStored(id));
  if (!HasExpired(session)) return absl::OkStatus();
  VOLERY_RETURN_IF_ERROR(store_.Delete(claim));
  LogAt(Severity::kInfo, "session \"", id, "\" expired (--expire-after)");
  return absl::OkStatus();
}

bool Expiry::HasExpired(const v1::Session& session) const {
  return session.state() == v1::Session::STATE_FINISHED &&
         absl::Now() - FromTimestamp(session.update_time()) > age_;
}

}  // namespace volery::server
