#ifndef VOLERY_SERVER_STORE_POSTGRES_LEASE_H_
#define VOLERY_SERVER_STORE_POSTGRES_LEASE_H_

#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "server/store/chore.h"
#include "server/store/claim_table.h"
#include "server/store/postgres/connection.h"
#include "server/store/store.h"

namespace volery::server::postgres {

// This server's row in volery_servers. Its sessions point at the row, so one
// update renews them all, and removing it frees them all. Another server may
// remove it once it has expired by the database's clock; this one then loses
// every claim and goes on under a new number.
//
// The lease only decides when a session may change hands. What keeps a former
// owner from writing is the fence.
class Lease {
 public:
  explicit Lease(const StoreOptions& options);
  ~Lease();

  // Prepares the tables, takes the lease and keeps renewing it.
  absl::Status Start();

  // The number under which to claim sessions.
  int64_t server();

  // Records a claim made under that number, unless it has been lost since.
  absl::Status Add(int64_t server, const Claim& claim);
  void Remove(const Claim& claim) { claims_.Remove(claim); }
  bool Holds(const Claim& claim);

  absl::Status Health();

 private:
  using Clock = std::chrono::steady_clock;

  absl::Status Renew();

  const std::string address_;
  const Contact contact_;
  const std::chrono::microseconds duration_;
  Connection db_;  // Its own, so that a busy pool cannot cost the lease.

  std::mutex mutex_;
  int64_t server_ = 0;
  Clock::time_point expires_;  // No later than in the database.
  absl::Status health_;
  ClaimTable claims_;

  std::optional<Chore> renewer_;
};

}  // namespace volery::server::postgres

#endif  // VOLERY_SERVER_STORE_POSTGRES_LEASE_H_
