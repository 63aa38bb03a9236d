#ifndef VOLERY_SERVER_STORE_POSTGRES_SCHEMA_H_
#define VOLERY_SERVER_STORE_POSTGRES_SCHEMA_H_

#include "absl/status/status.h"
#include "server/store/postgres/connection.h"

namespace volery::server::postgres {

// Creates, or checks and upgrades, the tables. Any number of servers may do so
// at once. Tables that are refused are not written to.
absl::Status PrepareSchema(Connection& db);

// Checks, without writing, that there is a store whose sessions can be read.
absl::Status CheckReadable(Connection& db);

}  // namespace volery::server::postgres

#endif  // VOLERY_SERVER_STORE_POSTGRES_SCHEMA_H_
