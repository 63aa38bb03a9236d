// Unary calls of the service, made again while the server is away.

#ifndef VOLERY_CLIENT_CPP_CALL_H_
#define VOLERY_CLIENT_CPP_CALL_H_

#include <grpcpp/channel.h>

#include <stop_token>

#include "absl/status/statusor.h"
#include "client/cpp/connection.h"
#include "common/status_macros.h"
#include "volery/v1/service.grpc.pb.h"

namespace volery::internal {

using Stub = v1::VoleryService::Stub;

template <typename Request, typename Response>
using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&,
                                      Response*);

template <typename Request, typename Response>
absl::StatusOr<Response> Call(Connection& connection,
                              Method<Request, Response> method,
                              const Request& request,
                              const std::stop_token& stop_token = {}) {
  Stub stub(connection.channel());
  Response response;
  VOLERY_RETURN_IF_ERROR(CallWithRetries(
      connection,
      [&](grpc::ClientContext& context, Retry&) {
        return (stub.*method)(&context, request, &response);
      },
      stop_token));
  return response;
}

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_CALL_H_
