// A store and its service, inside a process that is not ours.

#ifndef VOLERY_SERVER_EMBEDDED_HOST_H_
#define VOLERY_SERVER_EMBEDDED_HOST_H_

#include <memory>
#include <shared_mutex>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "server/service/service.h"
#include "server/store/store.h"

namespace volery::server::embedded {

// Safe for concurrent use once Open has returned.
class Host {
 public:
  ~Host() { Close(); }

  // `location` is "memory" or the path of a SQLite file.
  absl::Status Open(const std::string& location);

  // Runs `work`, during which the service and its links stay alive. Fails with
  // ShuttingDown() unless the host is open.
  absl::Status Run(absl::FunctionRef<absl::Status(Service&)> work);

  // Ends every stream, and waits for the work under way.
  void Close();

 private:
  std::shared_mutex mutex_;
  std::unique_ptr<Store> store_;
  std::unique_ptr<Service> service_;
};

}  // namespace volery::server::embedded

#endif  // VOLERY_SERVER_EMBEDDED_HOST_H_
