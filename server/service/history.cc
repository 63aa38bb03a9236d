#include "server/service/history.h"

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/service/paging.h"
#include "server/session/curve.h"
#include "server/session/session.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

absl::StatusOr<SessionRecord> Decode(const StoredSession& stored) {
  VOLERY_RETURN_IF_ERROR(stored.status);
  SessionRecord record{stored.id, stored.serial};
  VOLERY_RETURN_IF_ERROR(server::Decode(stored.definition, record.definition));
  VOLERY_RETURN_IF_ERROR(server::Decode(stored.summary, record.summary));
  const records::Summary& summary = record.summary;
  if (!AreCounts({summary.journal_size(), summary.curve_size(),
                  summary.session().failure_count(),
                  summary.session().stopped_count(),
                  summary.session().known_count()})) {
    return absl::DataLossError("its summary has impossible counts");
  }
  return record;
}

v1::Session DescribeEvenIfDamaged(const StoredSession& stored) {
  const absl::StatusOr<SessionRecord> record = Decode(stored);
  if (record.ok()) {
    return Describe(record->id, record->definition, record->summary.session());
  }
  v1::Session session;
  session.set_id(stored.id);
  session.set_state(v1::Session::STATE_FAILED);
  session.set_error(std::string(record.status().message()));
  return session;
}

// Reads rows of the curve; ascending rows read each chunk once.
class CurveReader {
 public:
  CurveReader(LogReader read, int64_t size)
      : read_(std::move(read)), size_(size) {}

  // Passes over a gap, as ScanJournal does.
  absl::Status Read(int64_t row, v1::ListProgressResponse& page) {
    if (const int64_t key = row / Curve::kChunkRows; key != key_) {
      VOLERY_RETURN_IF_ERROR(ReadMessage(read_, Log::kProgress, key, chunk_));
      key_ = key;
    }
    if (row % Curve::kChunkRows < chunk_.rows_size()) {
      *page.add_optim_values() = chunk_.rows(row % Curve::kChunkRows);
    } else if (chunk_.rows().empty() ||
               key_ == (size_ - 1) / Curve::kChunkRows) {
      return absl::DataLossError("rows of the progress curve are missing");
    }
    return absl::OkStatus();
  }

 private:
  const LogReader read_;
  const int64_t size_;
  int64_t key_ = -1;
  records::CurveChunk chunk_;
};

}  // namespace

LogReader ReaderOf(Store& store, int64_t serial) {
  return std::bind_front(&Store::Read, &store, serial);
}

absl::StatusOr<SessionRecord> ReadSession(Store& store, const std::string& id) {
  VOLERY_ASSIGN_OR_RETURN(const StoredSession stored, store.Get(id));
  return Decode(stored);
}

absl::StatusOr<v1::ListSessionsResponse> ReadSessions(
    Store& store, const v1::ListSessionsRequest& request) {
  constexpr int kSessionsPerRead = 32;  // Each may be megabytes.
  VOLERY_ASSIGN_OR_RETURN(const int size,
                          PageSize(request.page_size(), 100, 1000));
  VOLERY_ASSIGN_OR_RETURN(const auto token,
                          ParseToken<1>(request.page_token()));
  v1::ListSessionsResponse response;
  int64_t bytes = 0;
  for (int64_t before = token[0] == 0 ? kNoLimit : token[0];;) {
    VOLERY_ASSIGN_OR_RETURN(const std::vector<StoredSession> stored,
                            store.List(before, kSessionsPerRead));
    if (stored.empty()) return response;
    for (const StoredSession& one : stored) {
      v1::Session session = DescribeEvenIfDamaged(one);
      bytes += session.ByteSizeLong() + kItemOverhead;
      if (response.sessions_size() == size ||
          (bytes > kMessageBudget && !response.sessions().empty())) {
        response.set_next_page_token(absl::StrCat(before));
        return response;
      }
      *response.add_sessions() = std::move(session);
      before = one.serial;
    }
  }
}

absl::StatusOr<v1::ListProgressResponse> ReadProgress(
    Store& store, const SessionRecord& session,
    const v1::ListProgressRequest& request) {
  // A row has a reference point beside its own fields.
  constexpr int64_t kRowBytes = 200;
  const int most =
      kMessageBudget /
      (kRowBytes +
       sizeof(double) * session.definition.problem().objectives_size());
  VOLERY_ASSIGN_OR_RETURN(const int size,
                          PageSize(request.page_size(), std::min(1000, most),
                                   std::min(20'000, most)));
  VOLERY_ASSIGN_OR_RETURN(const auto token,
                          ParseToken<1>(request.page_token()));
  const int64_t total = session.summary.curve_size();
  const int64_t first = request.thin() ? 0 : token[0];
  const int64_t count = std::min<int64_t>(size, total - first);
  v1::ListProgressResponse response;
  CurveReader reader(ReaderOf(store, session.serial), total);
  for (int64_t i = 0; i < count; ++i) {
    const int64_t row = !request.thin() ? first + i
                        : count == 1    ? total - 1
                                        : i * (total - 1) / (count - 1);
    VOLERY_RETURN_IF_ERROR(reader.Read(row, response));
  }
  if (!request.thin() && first + count < total) {
    response.set_next_page_token(absl::StrCat(first + count));
  }
  return response;
}

absl::StatusOr<v1::OptimValues> ReadSwarmSample(Store& store,
                                                const SessionRecord& session) {
  v1::OptimValues sample;
  VOLERY_RETURN_IF_ERROR(
      ReadMessage(ReaderOf(store, session.serial), Log::kSwarm, 0, sample));
  return sample;
}

}  // namespace volery::server
