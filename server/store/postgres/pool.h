#ifndef VOLERY_SERVER_STORE_POSTGRES_POOL_H_
#define VOLERY_SERVER_STORE_POSTGRES_POOL_H_

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/postgres/connection.h"

namespace volery::server::postgres {

// Shares a few connections between threads, a statement at a time. So no
// transaction ever stays open while this process decides what to do next.
class Pool {
 public:
  explicit Pool(const std::string& url);

  // See Connection::Run.
  absl::Status Run(const char* sql, Parameters parameters,
                   Visitor visit = IgnoreRow);

  // The first column of the last row, if there is one.
  absl::StatusOr<std::optional<int64_t>> Number(const char* sql,
                                                Parameters parameters);

 private:
  std::mutex mutex_;
  std::condition_variable returned_;
  // A stack, so that only as many connect as are needed at once.
  std::vector<std::unique_ptr<Connection>> idle_;
  // After a long wait in vain, calls fail at once for a while. Otherwise a
  // server with many sessions would wait for each of them in turn.
  absl::Status outage_;
  std::chrono::steady_clock::time_point outage_end_;
};

}  // namespace volery::server::postgres

#endif  // VOLERY_SERVER_STORE_POSTGRES_POOL_H_
