// Parsing and serializing for the calls that gRPC hands over as bytes.

#ifndef VOLERY_SERVER_GRPC_BYTES_H_
#define VOLERY_SERVER_GRPC_BYTES_H_

#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/support/byte_buffer.h>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace volery::server {

// Empties `bytes`.
template <typename Message>
absl::Status Parse(grpc::ByteBuffer& bytes, Message& message) {
  if (grpc::SerializationTraits<Message>::Deserialize(&bytes, &message).ok()) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      absl::StrCat("the message could not be parsed as ", message.GetTypeName(),
                   "; is every string valid UTF-8?"));
}

inline void Serialize(const google::protobuf::MessageLite& message,
                      grpc::ByteBuffer& bytes) {
  const grpc::Slice slice(message.ByteSizeLong());
  message.SerializeWithCachedSizesToArray(const_cast<uint8_t*>(slice.begin()));
  grpc::ByteBuffer(&slice, 1).Swap(&bytes);
}

}  // namespace volery::server

#endif  // VOLERY_SERVER_GRPC_BYTES_H_
