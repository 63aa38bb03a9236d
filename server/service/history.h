// Reads sessions and their past from the store, with no solver in memory.

#ifndef VOLERY_SERVER_SERVICE_HISTORY_H_
#define VOLERY_SERVER_SERVICE_HISTORY_H_

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "server/session/journal.h"
#include "server/session/records.pb.h"
#include "server/store/store.h"
#include "volery/v1/service.pb.h"

namespace volery::server {

// A decoded StoredSession.
struct SessionRecord {
  std::string id;
  int64_t serial = 0;
  records::Definition definition;
  records::Summary summary;
};

// `store` must outlive the reader.
LogReader ReaderOf(Store& store, int64_t serial);

absl::StatusOr<SessionRecord> ReadSession(Store& store, const std::string& id);

absl::StatusOr<v1::ListSessionsResponse> ReadSessions(
    Store& store, const v1::ListSessionsRequest& request);

absl::StatusOr<v1::ListProgressResponse> ReadProgress(
    Store& store, const SessionRecord& session,
    const v1::ListProgressRequest& request);

absl::StatusOr<v1::OptimValues> ReadSwarmSample(Store& store,
                                                const SessionRecord& session);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_HISTORY_H_
