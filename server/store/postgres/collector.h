#ifndef VOLERY_SERVER_STORE_POSTGRES_COLLECTOR_H_
#define VOLERY_SERVER_STORE_POSTGRES_COLLECTOR_H_

#include <stop_token>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "server/store/postgres/pool.h"

namespace volery::server::postgres {

// Removes, in small steps, what any server has deleted, replaced or left half
// written. Several servers may do so at once.
absl::Status CollectGarbage(Pool& pool, const std::stop_token& stop);

// Ends the connections of servers that froze, or were cut off, between the
// last two messages of a statement: the only place where they can hold locks.
absl::Status EndStuckConnections(Pool& pool, absl::Duration lease);

}  // namespace volery::server::postgres

#endif  // VOLERY_SERVER_STORE_POSTGRES_COLLECTOR_H_
