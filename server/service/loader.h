// Brings sessions into memory: new ones, and those in the store.

#ifndef VOLERY_SERVER_SERVICE_LOADER_H_
#define VOLERY_SERVER_SERVICE_LOADER_H_

#include <functional>
#include <memory>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/service/history.h"
#include "server/service/registry.h"
#include "server/service/service.h"

namespace volery::server {

// Safe for concurrent use. Its arguments must outlive it.
class Loader {
 public:
  Loader(Store& store, Registry& registry, const ServiceOptions& options)
      : store_(store), registry_(registry), options_(options) {}

  // Locks an existing session, in memory.
  absl::StatusOr<LiveSession::Locked> Open(const std::string& id,
                                           Purpose purpose = Purpose::kWrite);

  // Locks the session that a request asks for, creating it if there is none.
  // An empty id gets a random one. Higher limits extend the session.
  absl::StatusOr<LiveSession::Locked> OpenOrCreate(const std::string& id,
                                                   const v1::Problem& problem,
                                                   const v1::Options& options,
                                                   int32_t default_parallelism);

  // Calls Run::Extend or Run::Add through `change`, on a session that is
  // running or EndedOnALimit().
  absl::Status Amend(LiveSession::Locked& locked,
                     absl::FunctionRef<absl::Status(Run&)> change);

 private:
  absl::Status Load(const std::string& id, LiveSession::Locked& locked);
  absl::StatusOr<std::unique_ptr<Run>> Restore(const std::string& id);
  absl::Status Create(const std::string& id, const v1::Problem& problem,
                      const v1::Options& options, int32_t default_parallelism,
                      LiveSession::Locked& locked);

  Store& store_;
  Registry& registry_;
  const ServiceOptions& options_;
};

// Rebuilds a stored run. If it needs a solver, `reserve` is first asked for
// about that many bytes.
absl::StatusOr<std::unique_ptr<Run>> RestoreRun(
    Store& store, SessionRecord record, const SizeLimits& limits,
    const std::function<absl::Status(int64_t bytes)>& reserve);

// The same, but with a solver also for a run that EndedOnALimit(); see
// Run::Restore.
absl::StatusOr<std::unique_ptr<Run>> ReviveRun(
    Store& store, SessionRecord record, const SizeLimits& limits,
    const std::function<absl::Status(int64_t bytes)>& reserve);

// Makes NotFound and DataLoss from the store name the session.
absl::Status AboutSession(const std::string& id, const absl::Status& status);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_LOADER_H_
