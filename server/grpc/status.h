// Converts between Abseil's statuses and gRPC's, whose codes are the same.

#ifndef VOLERY_SERVER_GRPC_STATUS_H_
#define VOLERY_SERVER_GRPC_STATUS_H_

#include <grpcpp/support/status.h>

#include "absl/status/status.h"
#include "server/session/wire.h"

namespace volery::server {

inline grpc::Status ToGrpc(const absl::Status& status) {
  // Clients replace a status whose escaped message passes 8 KiB with their own.
  constexpr size_t kMaxMessageBytes = 2000;
  // Clients take these two for a proxy's cut, and try again.
  const bool looks_cut = absl::IsInternal(status) || absl::IsUnknown(status);
  return {
      looks_cut ? grpc::ABORTED : static_cast<grpc::StatusCode>(status.code()),
      Shorten({status.message().data(), status.message().size()},
              kMaxMessageBytes)};
}

inline absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()),
          status.error_message()};
}

}  // namespace volery::server

#endif  // VOLERY_SERVER_GRPC_STATUS_H_
