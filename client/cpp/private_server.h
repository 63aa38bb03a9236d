// A volery-server that belongs to this process.

#ifndef VOLERY_CLIENT_CPP_PRIVATE_SERVER_H_
#define VOLERY_CLIENT_CPP_PRIVATE_SERVER_H_

#include <sys/types.h>

#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/posix.h"

namespace volery::internal {

// The volery-server beside this program, or else its bare name, for a search of
// PATH.
std::string ServerProgram();

// It listens on loopback, wants a random token, and ends with this object or
// this process, whichever goes first.
class PrivateServer {
 public:
  // Returns once it listens. An empty `store` keeps sessions in memory.
  static absl::StatusOr<std::unique_ptr<PrivateServer>> Start(
      const std::string& store);

  PrivateServer(const PrivateServer&) = delete;
  PrivateServer& operator=(const PrivateServer&) = delete;
  ~PrivateServer();

  const std::string& address() const { return address_; }
  const std::string& token() const { return token_; }

  // An error that quotes its log, once it has ended.
  absl::Status CheckAlive() const;

 private:
  PrivateServer() = default;

  absl::Status ReadAddress(int output);
  std::string Log() const;

  pid_t pid_ = 0;
  Descriptor log_;
  std::string address_;
  std::string token_;
};

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_PRIVATE_SERVER_H_
