// Works on one session until it ends.

#ifndef VOLERY_CLIENT_CPP_WORKER_H_
#define VOLERY_CLIENT_CPP_WORKER_H_

#include <string>

#include "absl/status/statusor.h"
#include "client/cpp/connection.h"
#include "volery/client.h"

namespace volery::internal {

// `name` as the protocol can carry it, or HOST:PID if it is empty.
std::string WorkerName(const std::string& name);

// Call IsFirstRelease first, so that `connection` knows what the server lacks.
absl::StatusOr<v1::Result> RunWorker(Connection& connection, v1::Start start,
                                     const Objective& objective,
                                     const RunSettings& settings);

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_WORKER_H_
