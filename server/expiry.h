#ifndef VOLERY_SERVER_EXPIRY_H_
#define VOLERY_SERVER_EXPIRY_H_

#include <stop_token>
#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "server/service/service.h"
#include "server/store/chore.h"
#include "server/store/store.h"

namespace volery::server {

// Deletes, in the background, the sessions that finished more than `age` ago.
// Any number of servers may do so on one store.
class Expiry {
 public:
  // `service` is the one on `store`. Both must outlive this.
  Expiry(Service& service, Store& store, absl::Duration age);

 private:
  absl::Status Sweep(const std::stop_token& stop);
  absl::Status DeleteIfExpired(const std::string& id);
  bool HasExpired(const v1::Session& session) const;

  Service& service_;
  Store& store_;
  const absl::Duration age_;
  Chore sweeper_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_EXPIRY_H_
