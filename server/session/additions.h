// Sorts the points of an AddPoints request into those to take and the rest.

#ifndef VOLERY_SERVER_SESSION_ADDITIONS_H_
#define VOLERY_SERVER_SESSION_ADDITIONS_H_

#include "absl/status/statusor.h"
#include "server/session/journal.h"
#include "server/session/records.pb.h"
#include "volery/v1/service.pb.h"

namespace volery::server {

// What is new to a session in a request.
struct Addition {
  // Its ids count from 0, until the run gives it the real ones.
  records::Entry known;
  records::Entry queued;
  // What the ledger must remember once `queued` is taken.
  uint64_t queue_digest = 0;
  // The session's record of additions, with the known results of this one.
  records::Additions ledger;
  v1::AddPointsResponse response;
  // Whether the request changes anything.
  bool is_new = false;
};

// `read` must see all that the session has been told.
absl::StatusOr<Addition> SiftPoints(const v1::AddPointsRequest& request,
                                    const records::Definition& definition,
                                    const LogReader& read);

// Keeps one notice in `status` of how many known results did not fit.
void NoteUnfit(int64_t count, v1::Session& status);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_ADDITIONS_H_
