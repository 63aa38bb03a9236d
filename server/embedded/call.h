// A call on a Host, shaped as gRPC's are: requests go in, and responses and
// then a status come out.

#ifndef VOLERY_SERVER_EMBEDDED_CALL_H_
#define VOLERY_SERVER_EMBEDDED_CALL_H_

#include <chrono>
#include <limits>
#include <memory>
#include <string_view>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "google/protobuf/message_lite.h"
#include "server/embedded/embedded.h"
#include "server/embedded/host.h"

namespace volery::server::embedded {

// embedded.h gives the contract of each method.
class Call {
 public:
  virtual ~Call() = default;

  virtual void Send(std::string_view request) = 0;
  virtual int Receive(std::chrono::milliseconds timeout,
                      VoleryReply& reply) = 0;
  // Closes the sending side, or cancels if the caller is `lost`.
  virtual void Leave(bool lost) = 0;
};

// Any method but Optimize and WatchSession. An unknown one fails when sent to.
std::shared_ptr<Call> StartUnary(std::shared_ptr<Host> host,
                                 std::string_view method);

// Optimize for a worker, and WatchSession for a watcher.
std::shared_ptr<Call> StartStream(std::shared_ptr<Host> host, Role role);

inline absl::Status Parse(std::string_view bytes,
                          google::protobuf::MessageLite& message) {
  if (bytes.size() > std::numeric_limits<int>::max()) {
    return absl::ResourceExhaustedError("a message may have at most 2 GiB");
  }
  if (message.ParseFromArray(bytes.data(), bytes.size())) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat(
      "the message could not be parsed as ", message.GetTypeName()));
}

// Gives `status`, which must outlive the reply, as the end of a call.
inline int End(const absl::Status& status, VoleryReply& reply) {
  reply = {status.message().data(), status.message().size()};
  return status.raw_code();
}

}  // namespace volery::server::embedded

#endif  // VOLERY_SERVER_EMBEDDED_CALL_H_
