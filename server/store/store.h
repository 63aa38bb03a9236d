// Durable storage for sessions. A store keeps bytes and knows nothing of what
// they mean.

#ifndef VOLERY_SERVER_STORE_STORE_H_
#define VOLERY_SERVER_STORE_STORE_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace volery::server {

// Each session has these logs: records of any size under keys from 0 up.
// The numbers are stored.
enum class Log {
  kJournal = 1,
  kProgress = 2,
  kCheckpoint = 3,
  kSwarm = 4,
  kInitialSwarm = 5,
};
inline constexpr Log kLastLog = Log::kInitialSwarm;

struct Record {
  int64_t key = 0;
  std::string data;
};

// Writes that happen together or not at all.
struct Change {
  struct Put {
    Log log;
    int64_t key;
    std::string data;  // Replaces any record with the same key.
  };

  std::vector<Put> puts;
  std::optional<std::string> summary;
  // Journal records with smaller keys are removed, those in `puts` too.
  int64_t trim_journal_before = 0;
};

struct StoredSession {
  std::string id;
  // Positive, rises with each creation, and is never used again.
  int64_t serial = 0;
  std::string definition;  // Never changes.
  std::string summary;
  // DataLoss in a listing if the two above cannot be trusted.
  absl::Status status;
};

// The right to write one session, one write at a time.
struct Claim {
  std::string id;
  int64_t serial = 0;
  // Rises whenever the session changes hands.
  int64_t fence = 0;
  // Names the claim's latest write, in a store that may forget writes.
  std::shared_ptr<std::atomic<int64_t>> stamp;
};

// The reading half of a Store, with the same errors.
class StoreReader {
 public:
  virtual ~StoreReader() = default;

  virtual absl::StatusOr<StoredSession> Get(std::string_view id) = 0;

  // Up to `limit` sessions with serials below `before`, newest first.
  virtual absl::StatusOr<std::vector<StoredSession>> List(int64_t before,
                                                          int limit) = 0;

  // Up to `limit` records with keys from `from` up, in order. It stops early
  // after the record that takes the total past 8 MiB. An unknown serial has
  // no records.
  virtual absl::StatusOr<std::vector<Record>> Read(int64_t serial, Log log,
                                                   int64_t from, int limit) = 0;
};

// Every method is safe for concurrent use. A write that returns OK survives
// the death of the process, and a power cut from a second later on. Errors:
//   NotFound           there is no such session
//   ResourceExhausted  there is no room; the store works again once there is
//   DataLoss           this session's bytes are damaged; others are unaffected
//   Aborted            the claim has been lost, and nothing was written
//   Unavailable        the store is out of reach; a write may have happened
class Store : public StoreReader {
 public:
  // Adds a session with its first change, which has a summary, and claims it.
  // Fails with AlreadyExists.
  virtual absl::StatusOr<Claim> Create(std::string_view id,
                                       std::string_view definition,
                                       Change first) = 0;

  // Claims a session, damaged or not. Fails with OwnedBy() while another
  // server holds it. A server may claim again what it holds, and makes sure
  // by itself that it uses only its newest claim.
  virtual absl::StatusOr<Claim> Acquire(std::string_view id) = 0;

  // Whether the claim stands, as far as is known without asking the database.
  // The store renews its claims in the background.
  virtual bool Holds(const Claim& claim) = 0;

  virtual void Release(const Claim& claim) = 0;

  virtual absl::Status Commit(const Claim& claim, Change change) = 0;

  // Removes the session and its logs, and ends the claim.
  virtual absl::Status Delete(const Claim& claim) = 0;

  // Whether the store can take writes, as last seen. Never blocks, and
  // recovers by itself.
  virtual absl::Status Health() = 0;

  // Whether writes have been held up for so long that a reader should not wait
  // for them. Never blocks.
  virtual bool Stalled() { return false; }

  // Whether calls cross a network, and other servers may share the sessions.
  virtual bool shared() const = 0;
};

// What the servers of a shared store need, beside its address, to call one.
struct Contact {
  // Lets in the calls that are forwarded to it.
  std::string secret;
  // Where the address is valid, or empty for everywhere.
  std::string machine;
  bool tls = false;
};

// An Unavailable status that says how to reach the owner, and its readers.
absl::Status OwnedBy(std::string_view address, const Contact& contact = {});
std::optional<std::string> OwnerOf(const absl::Status& status);
Contact ContactOf(const absl::Status& status);

struct StoreOptions {
  // "memory", a postgresql:// URL, or the path of a SQLite file.
  std::string location;
  // The most bytes that the memory store keeps.
  int64_t memory_limit = int64_t{8} << 30;
  // How long a server that has gone silent keeps its sessions.
  absl::Duration ownership_lease = absl::Seconds(10);
  // Where other servers reach this one.
  std::string address;
  Contact contact;
};

// Opens or creates a store. One that is newer, damaged, not Volery's or in use
// is refused by name, with no password in the message, and left untouched.
absl::StatusOr<std::unique_ptr<Store>> OpenStore(const StoreOptions& options);

}  // namespace volery::server

#endif  // VOLERY_SERVER_STORE_STORE_H_
