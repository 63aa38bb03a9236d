// HAProxy reports the server's error on an open stream as CANCELLED, which
// looks like a cut. A unary call gets the error as it is.

#ifndef VOLERY_CLIENT_CPP_MASKED_ERROR_H_
#define VOLERY_CLIENT_CPP_MASKED_ERROR_H_

#include "client/cpp/connection.h"
#include "volery/v1/service.pb.h"

namespace volery::internal {

// Returns the error that a stream with this `start` may have ended with in
// truth, or else `status`. If that creates the session, `start` gets its id.
grpc::Status Unmask(const Connection& connection, const grpc::Status& status,
                    v1::Start& start);

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_MASKED_ERROR_H_
