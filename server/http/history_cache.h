// Follows the histories that someone is looking at, so that a refresh costs
// what is new and not the whole run.

#ifndef VOLERY_SERVER_HTTP_HISTORY_CACHE_H_
#define VOLERY_SERVER_HTTP_HISTORY_CACHE_H_

#include <algorithm>
#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/analysis/row.h"
#include "server/analysis/space.h"
#include "server/service/api.h"

namespace volery::server::dashboard {

// A history at one moment.
struct Snapshot {
  bool OnFront(int64_t id) const {
    return std::ranges::binary_search(front, id);
  }

  analysis::Space space;
  std::vector<analysis::Row> sample;  // See analysis::Sample.
  // Running evaluations, and some of the front that the sample lacks.
  std::vector<analysis::Row> others;
  std::vector<int64_t> front;  // Ascending ids.
  int64_t count = 0;           // Of the finished evaluations read so far.
  bool loading = false;        // There are more to read.
  std::string version;         // Changes with any of the above.
};

// Safe for concurrent use. It keeps the few sessions that were last asked for.
class HistoryCache {
 public:
  explicit HistoryCache(Api& api) : api_(api) {}

  // Reads what is new, for about a second at most.
  absl::StatusOr<std::shared_ptr<const Snapshot>> Refresh(
      const v1::Session& session);

  // What Refresh last returned, if that is still kept; otherwise refreshes.
  absl::StatusOr<std::shared_ptr<const Snapshot>> Latest(
      const v1::Session& session);

  // Reads any one evaluation whole, at the cost of a page.
  absl::StatusOr<v1::Evaluation> Find(const v1::Session& session, int64_t id);

 private:
  class History;

  std::shared_ptr<History> Open(const v1::Session& session);

  Api& api_;
  std::mutex mutex_;
  std::list<std::shared_ptr<History>> histories_;  // The last used is first.
};

}  // namespace volery::server::dashboard

#endif  // VOLERY_SERVER_HTTP_HISTORY_CACHE_H_
