#ifndef VOLERY_SERVER_STORE_POSTGRES_READS_H_
#define VOLERY_SERVER_STORE_POSTGRES_READS_H_

#include <cstdint>
#include <functional>
#include <string_view>
#include <utility>
#include <vector>

#include "server/store/postgres/connection.h"
#include "server/store/store.h"

namespace volery::server::postgres {

// Reads with one statement a call.
class Reader final : public StoreReader {
 public:
  // Works as Connection::Run.
  using Run = std::function<absl::Status(const char*, Parameters, Visitor)>;

  explicit Reader(Run run) : run_(std::move(run)) {}

  absl::StatusOr<StoredSession> Get(std::string_view id) override;
  absl::StatusOr<std::vector<StoredSession>> List(int64_t before,
                                                  int limit) override;
  absl::StatusOr<std::vector<Record>> Read(int64_t serial, Log log,
                                           int64_t from, int limit) override;

 private:
  absl::StatusOr<std::vector<StoredSession>> Sessions(const char* sql,
                                                      Parameters parameters);

  const Run run_;
};

}  // namespace volery::server::postgres

#endif  // VOLERY_SERVER_STORE_POSTGRES_READS_H_
