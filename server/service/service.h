// The sessions of one server.

#ifndef VOLERY_SERVER_SERVICE_SERVICE_H_
#define VOLERY_SERVER_SERVICE_SERVICE_H_

#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "server/service/api.h"
#include "server/service/registry.h"
#include "server/service/stream.h"
#include "server/session/plan.h"
#include "server/store/store.h"

namespace volery::server {

struct ServiceOptions {
  SizeLimits size_limits;
  MemoryLimits memory_limits;
  // How long a worker may be silent and keep its points.
  absl::Duration lease = absl::Seconds(60);
  // Runs every event of a stream on the thread that brings it, however long it
  // takes: for a caller that has nothing else to do meanwhile.
  bool inline_steps = false;
};

// A call on a session that another server owns fails with OwnedBy().
class Service : public Api {
 public:
  // `store` must outlive the service.
  static std::unique_ptr<Service> Create(Store& store, ServiceOptions options);

  // Creates or loads a session as `start` says, and attaches the peer. It may
  // block. After an error, the caller closes the peer.
  virtual absl::Status Attach(const v1::Start& start, Role role,
                              std::shared_ptr<Peer> peer) = 0;

  // Calls `wake` once, on any thread, when an Ask that came back empty is worth
  // repeating, and at the latest after a fifth of a second. So a front end can
  // wait for a point without holding a thread. `wake` must not block.
  virtual void WakeAsker(const std::string& session_id, Task wake) = 0;

  // A session as the store has it, whoever owns it. Its progress may be a
  // second old.
  virtual absl::StatusOr<v1::Session> DescribeStored(
      const std::string& session_id) = 0;

  // Writes every session out and ends its streams with Unavailable.
  virtual void Shutdown() = 0;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_SERVICE_H_
