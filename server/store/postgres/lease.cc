#include "server/store/postgres/lease.h"

#include <algorithm>
#include <utility>

#include "common/status_macros.h"
#include "server/store/postgres/schema.h"

namespace volery::server::postgres {
namespace {

// Returns the same number if the row is still there, and otherwise a new one.
// After a failover the number may be another server's, but not the secret.
constexpr char kRenew[] = R"sql(
WITH term AS (
  SELECT clock_timestamp() + $3 * interval '1 microsecond' AS expires
), renewed AS (
  UPDATE volery_servers SET expires = (SELECT expires FROM term)
  WHERE server = $1 AND secret = $4 RETURNING server
), joined AS (
  INSERT INTO volery_servers (address, expires, secret, machine, tls)
  SELECT $2, expires, $4, $5, $6 FROM term WHERE NOT EXISTS (SELECT FROM renewed)
  RETURNING server
)
SELECT server FROM renewed UNION ALL SELECT server FROM joined)sql";

}  // namespace

Lease::Lease(const StoreOptions& options)
    : address_(options.address),
      contact_(options.contact),
      duration_(absl::ToChronoMicroseconds(options.ownership_lease)),
      db_(options.location) {}

Lease::~Lease() {
  renewer_.reset();
  if (server_ == 0) return;
  // If this fails, the lease runs out instead.
  db_.Run("DELETE FROM volery_servers WHERE server = $1 AND secret = $2",
          {server_, contact_.secret})
      .IgnoreError();
}

absl::Status Lease::Start() {
  VOLERY_RETURN_IF_ERROR(PrepareSchema(db_));
  // Whoever had this address before is gone: we have just taken its port.
  VOLERY_RETURN_IF_ERROR(db_.Run(R"sql(DELETE FROM volery_servers
                    WHERE address = $1 AND address <> '' AND machine IN ($2, ''))sql",
                                 {address_, contact_.machine}));
  VOLERY_RETURN_IF_ERROR(Renew());
  renewer_.emplace(std::min<std::chrono::microseconds>(duration_ / 4,
                                                       std::chrono::seconds(1)),
                   [this](const std::stop_token&) {
                     absl::Status health = Renew();
                     const std::lock_guard lock(mutex_);
                     health_ = std::move(health);
                   });
  return absl::OkStatus();
}

absl::Status Lease::Renew() {
  const Clock::time_point asked = Clock::now();
  int64_t number = server();
  VOLERY_RETURN_IF_ERROR(
      db_.Run(kRenew,
              {number, address_, duration_.count(), contact_.secret,
               contact_.machine, int64_t{contact_.tls}},
              [&](const Row& row) { number = row.Number(0); }));
  const std::lock_guard lock(mutex_);
  if (number != server_) claims_.Clear();
  server_ = number;
  expires_ = asked + duration_;
  return absl::OkStatus();
}

int64_t Lease::server() {
  const std::lock_guard lock(mutex_);
  return server_;
}

absl::Status Lease::Add(int64_t server, const Claim& claim) {
  const std::lock_guard lock(mutex_);
  if (server != server_) {
    return absl::UnavailableError("this server's ownership lease has run out");
  }
  claims_.Add(claim);
  return absl::OkStatus();
}

bool Lease::Holds(const Claim& claim) {
  const std::lock_guard lock(mutex_);
  return Clock::now() < expires_ && claims_.Contains(claim);
}

absl::Status Lease::Health() {
  const std::lock_guard lock(mutex_);
  if (!health_.ok() || Clock::now() < expires_) return health_;
  return absl::UnavailableError(
      "PostgreSQL has not renewed this server's ownership lease in time");
}

}  // namespace volery::server::postgres
