#include "server/store/postgres/collector.h"

#include "common/status_macros.h"

namespace volery::server::postgres {
namespace {

// Each step returns a row if it found something to do.

// Long after a server expired, nothing is gained by letting it come back.
constexpr char kForgetServers[] = R"sql(
DELETE FROM volery_servers WHERE expires < clock_timestamp() - interval '1 hour'
RETURNING 1)sql";

// Fences off the sessions that a vanished server had not finished creating.
constexpr char kAbandonCreations[] = R"sql(
UPDATE volery_sessions SET owner = NULL, fence = fence + 1
WHERE id IS NULL AND owner IS NOT NULL
  AND NOT EXISTS (SELECT FROM volery_servers WHERE server = owner)
RETURNING 1)sql";

constexpr char kShrinkSession[] = R"sql(
WITH target AS (
  SELECT serial FROM volery_sessions WHERE id IS NULL AND owner IS NULL
  LIMIT 1 FOR UPDATE SKIP LOCKED
), removed AS (
  DELETE FROM volery_records WHERE ctid = ANY (ARRAY(
    SELECT ctid FROM volery_records
    WHERE serial = (SELECT serial FROM target) LIMIT 256))
  RETURNING 1
), emptied AS (
  DELETE FROM volery_sessions
  WHERE serial = (SELECT serial FROM target) AND NOT EXISTS (SELECT FROM removed)
)
SELECT 1 FROM target)sql";

// A blob that is still being written has the fence of a claim that stands.
constexpr char kShrinkBlob[] = R"sql(
WITH target AS (
  SELECT blob FROM volery_garbage g
  WHERE NOT EXISTS (
    SELECT FROM volery_sessions s WHERE s.serial = g.serial AND s.fence = g.fence)
  LIMIT 1 FOR UPDATE SKIP LOCKED
), removed AS (
  DELETE FROM volery_chunks WHERE ctid = ANY (ARRAY(
    SELECT ctid FROM volery_chunks
    WHERE blob = (SELECT blob FROM target) LIMIT 16))
  RETURNING 1
), emptied AS (
  DELETE FROM volery_garbage
  WHERE blob = (SELECT blob FROM target) AND NOT EXISTS (SELECT FROM removed)
)
SELECT 1 FROM target)sql";

constexpr char kEndStuckConnections[] = R"sql(
SELECT pg_terminate_backend(pid) FROM pg_stat_activity
WHERE application_name = 'volery-server' AND usename = current_user
  AND datname = current_database() AND backend_xid IS NOT NULL
  AND wait_event = 'ClientRead'
  AND query_start < clock_timestamp() - $1 * interval '1 microsecond')sql";

}  // namespace

absl::Status CollectGarbage(Pool& pool, const std::stop_token& stop) {
  for (const char* step :
       {kForgetServers, kAbandonCreations, kShrinkSession, kShrinkBlob}) {
    while (!stop.stop_requested()) {
      VOLERY_ASSIGN_OR_RETURN(const auto found, pool.Number(step, {}));
      if (!found) break;
    }
  }
  return absl::OkStatus();
}

absl::Status EndStuckConnections(Pool& pool, absl::Duration lease) {
  return pool.Run(kEndStuckConnections, {absl::ToInt64Microseconds(lease)});
}

}  // namespace volery::server::postgres
