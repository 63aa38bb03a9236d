// The channel to one server, and the rule for when to try a call again.

#ifndef VOLERY_CLIENT_CPP_CONNECTION_H_
#define VOLERY_CLIENT_CPP_CONNECTION_H_

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/private_server.h"
#include "volery/client.h"

namespace grpc {
class Channel;
class ClientContext;
class Status;
}  // namespace grpc

namespace volery::internal {

using Clock = std::chrono::steady_clock;

// About the most that the client puts in a message that it can split. Proxies
// allow far less than gRPC does: nginx, by default, 1 MiB for a whole call.
inline constexpr size_t kRequestBytes = size_t{1} << 18;

// Thread-safe.
class Connection {
 public:
  static absl::StatusOr<std::shared_ptr<Connection>> Open(
      ClientSettings settings);

  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }
  bool is_private() const { return private_server_ != nullptr; }
  // Whether the sessions end with this connection.
  bool is_transient() const { return is_private() && settings_.store.empty(); }
  // Whether the server has answered GetVersion.
  bool has_told_version() const { return has_told_version_; }
  void set_has_told_version() { has_told_version_ = true; }

  void Authorize(grpc::ClientContext& context) const;
  void Warn(const std::string& message) const;
  bool IsReady() const;
  bool AwaitReady(Clock::duration timeout) const;
  // One call of the standard health service.
  grpc::Status CheckHealth(grpc::ClientContext& context, bool& serving) const;

 private:
  friend class Retry;

  ClientSettings settings_;
  std::unique_ptr<PrivateServer> private_server_;
  std::shared_ptr<grpc::Channel> channel_;
  std::atomic<bool> has_answered_ = false;
  std::atomic<bool> has_told_version_ = false;
};

// Whether a call may have ended so because its connection broke or a proxy
// reset it. Any other code is the server's answer.
bool IsCut(const grpc::Status& status);

// Tracks the outages that one call lives through.
class Retry {
 public:
  explicit Retry(Connection& connection) : connection_(connection) {}

  // The server has answered, which ends the outage.
  void OnAnswer();
  // The attempt has achieved something, so its end is no sign of a refusal.
  void OnProgress();
  // OK if the call should be made again, after NextDelay(); else its error.
  absl::Status OnFailure(const grpc::Status& status);
  // Stops the clock of an outage, or starts it again from zero.
  void SetPatient(bool patient);
  // Whether the server has been away for too long.
  bool Expired() const;
  Clock::duration NextDelay() const;
  // How many attempts in a row were reset with no answer, though the server is
  // there. That is how a proxy refuses a request.
  int refusals() const { return refusals_; }

 private:
  double Patience() const;
  bool ServerIsThere() const;
  void EndOutage();
  absl::Status CountReset(const grpc::Status& status, bool there);
  void Warn(const std::string& message);

  Connection& connection_;
  // Unset from an answer until the next failure.
  std::optional<Clock::time_point> silent_since_ = Clock::now();
  bool patient_ = false;
  // When the current attempt had its first answer.
  std::optional<Clock::time_point> answered_at_;
  int attempts_ = 0;
  int refusals_ = 0;
  int short_lives_ = 0;  // Attempts in a row that were reset once answered.
  Clock::time_point last_failure_;
  Clock::time_point quiet_until_;
};

// Makes a blocking call, again and again while the server is away.
// `attempt` gets a fresh, authorized context each time. A streaming call tells
// the Retry of each answer.
absl::Status CallWithRetries(
    Connection& connection,
    const std::function<grpc::Status(grpc::ClientContext&, Retry&)>& attempt,
    const std::stop_token& stop_token = {});

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_CONNECTION_H_
