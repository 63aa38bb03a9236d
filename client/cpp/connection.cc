#include "client/cpp/connection.h"

#include <google/protobuf/wrappers.pb.h>
#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <thread>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "common/status_macros.h"

namespace volery::internal {
namespace {

constexpr int kKeepaliveMs = 20'000;
constexpr int kFirstBackoffMs = 100;
constexpr int kLongestBackoffMs = 2'000;
// Failures closer together than this belong to one outage.
constexpr std::chrono::seconds kOutageGap(5);
constexpr std::chrono::minutes kWarningInterval(1);
// A reset is a real error once so many attempts in a row have had no answer, or
// so many have ended within kShortLife of their first and achieved nothing.
constexpr int kMostRefusals = 5;
constexpr int kMostShortLives = 20;
constexpr std::chrono::milliseconds kShortLife(500);

void DefaultFromEnvironment(const char* name, std::string& setting) {
  const char* value = std::getenv(name);
  if (setting.empty() && value != nullptr) setting = value;
}

void ReadEnvironment(ClientSettings& settings) {
  if (settings.store.empty()) {
    DefaultFromEnvironment("VOLERY_SERVER", settings.server);
  }
  DefaultFromEnvironment("VOLERY_TOKEN", settings.token);
  DefaultFromEnvironment("VOLERY_CLIENT_TLS_CA", settings.tls_ca);
  DefaultFromEnvironment("VOLERY_CLIENT_TLS_CERT", settings.tls_cert);
  DefaultFromEnvironment("VOLERY_CLIENT_TLS_KEY", settings.tls_key);
  absl::StripAsciiWhitespace(&settings.token);
}

absl::Status Validate(const ClientSettings& settings) {
  if (!settings.server.empty() && !settings.store.empty()) {
    return absl::InvalidArgumentError(
        "give server or store, not both: a store belongs to a private server");
  }
  if (settings.server.starts_with("http://") ||
      settings.server.starts_with("https://")) {
    return absl::InvalidArgumentError(absl::StrCat(
        "server is ", settings.server, ", but must be HOST:PORT, not a URL"));
  }
  if (!std::ranges::all_of(settings.token, absl::ascii_isprint)) {
    return absl::InvalidArgumentError(
        "token must be one line of printable ASCII");
  }
  if (settings.tls_cert.empty() != settings.tls_key.empty()) {
    return absl::InvalidArgumentError(
        "tls_cert and tls_key must be given together");
  }
  if (!(settings.connect_timeout >= 0 && settings.reconnect_timeout >= 0)) {
    return absl::InvalidArgumentError(
        absl::StrCat("connect_timeout is ", settings.connect_timeout,
                     " and reconnect_timeout is ", settings.reconnect_timeout,
                     ", but each must be at least 0"));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> ReadPem(const char* setting,
                                    const std::string& path) {
  if (path.empty()) return "";
  std::ifstream file(path);
  std::string text(size_t{1} << 22, '\0');
  text.resize(file.read(text.data(), text.size()).gcount());
  if (!file.is_open()) {
    return absl::InvalidArgumentError(
        absl::ErrnoToStatus(errno, absl::StrCat(setting, " ", path)).message());
  }
  if (!absl::StrContains(text, "-----BEGIN ")) {
    return absl::InvalidArgumentError(
        absl::StrCat(setting, " ", path, " is not a PEM file"));
  }
  return text;
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> Credentials(
    const ClientSettings& settings) {
  if (!settings.tls && settings.tls_ca.empty() && settings.tls_cert.empty()) {
    return grpc::InsecureChannelCredentials();
  }
  grpc::SslCredentialsOptions tls;
  VOLERY_ASSIGN_OR_RETURN(tls.pem_root_certs,
                          ReadPem("tls_ca", settings.tls_ca));
  VOLERY_ASSIGN_OR_RETURN(tls.pem_cert_chain,
                          ReadPem("tls_cert", settings.tls_cert));
  VOLERY_ASSIGN_OR_RETURN(tls.pem_private_key,
                          ReadPem("tls_key", settings.tls_key));
  return grpc::SslCredentials(tls);
}

bool IsLoopback(const std::string& server) {
  const std::string host = server.substr(0, server.rfind(':'));
  return host == "localhost" || host == "[::1]" || host.starts_with("127.");
}

grpc::ChannelArguments Arguments(const std::string& server) {
  grpc::ChannelArguments arguments;
  if (IsLoopback(server)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, kFirstBackoffMs);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, kLongestBackoffMs);
  // A restarted server may have a new address.
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS,
                   kLongestBackoffMs);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // Calls are retried here, so gRPC need not keep copies of their messages.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  return arguments;
}

// The codes under which gRPC reports a stream that a proxy reset or refused.
bool IsReset(const grpc::Status& status) {
  return status.error_code() == grpc::UNKNOWN ||
         status.error_code() == grpc::INTERNAL;
}

absl::Status ToStatus(const grpc::Status& status,
                      const std::string& more = "") {
  return {static_cast<absl::StatusCode>(status.error_code()),
          status.error_message() + more};
}

}  // namespace

bool IsCut(const grpc::Status& status) {
  const grpc::StatusCode code = status.error_code();
  return IsReset(status) || code == grpc::UNAVAILABLE ||
         code == grpc::CANCELLED || code == grpc::DEADLINE_EXCEEDED;
}

absl::StatusOr<std::shared_ptr<Connection>> Connection::Open(
    ClientSettings settings) {
  // Debian's Abseil tracks the order of every mutex, gRPC's too, which is slow
  // and can abort the process.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  ReadEnvironment(settings);
  VOLERY_RETURN_IF_ERROR(Validate(settings));

  auto connection = std::make_shared<Connection>();
  std::shared_ptr<grpc::ChannelCredentials> credentials;
  if (settings.server.empty()) {
    VOLERY_ASSIGN_OR_RETURN(connection->private_server_,
                            PrivateServer::Start(settings.store));
    settings.server = connection->private_server_->address();
    settings.token = connection->private_server_->token();
    credentials = grpc::InsecureChannelCredentials();
  } else {
    VOLERY_ASSIGN_OR_RETURN(credentials, Credentials(settings));
  }
  connection->channel_ = grpc::CreateCustomChannel(settings.server, credentials,
                                                   Arguments(settings.server));
  connection->settings_ = std::move(settings);
  return connection;
}

void Connection::Authorize(grpc::ClientContext& context) const {
  if (settings_.token.empty()) return;
  context.AddMetadata("authorization", "Bearer " + settings_.token);
}

void Connection::Warn(const std::string& message) const {
  if (settings_.on_warning) {
    settings_.on_warning(message);
  } else {
    std::fprintf(stderr, "volery: %s\n", message.c_str());
  }
}

bool Connection::IsReady() const {
  return channel_->GetState(/*try_to_connect=*/false) == GRPC_CHANNEL_READY;
}

bool Connection::AwaitReady(Clock::duration timeout) const {
  return channel_->WaitForConnected(std::chrono::system_clock::now() + timeout);
}

grpc::Status Connection::CheckHealth(grpc::ClientContext& context,
                                     bool& serving) const {
  // These have the wire form of grpc.health.v1's messages, which a program that
  // links this library may well define for itself.
  google::protobuf::StringValue request;
  google::protobuf::Int32Value response;
  constexpr int kServing = 1;
  grpc::TemplatedGenericStub<decltype(request), decltype(response)> stub(
      channel_);
  grpc::CompletionQueue queue;
  grpc::Status status;
  const auto call = stub.PrepareUnaryCall(
      &context, "/grpc.health.v1.Health/Check", request, &queue);
  call->StartCall();
  call->Finish(&response, &status, &status);
  void* tag = nullptr;
  bool ok = false;
  queue.Next(&tag, &ok);
  serving = response.value() == kServing;
  return status;
}

void Retry::OnAnswer() {
  EndOutage();
  if (!answered_at_) answered_at_ = Clock::now();
}

void Retry::OnProgress() {
  attempts_ = 0;
  short_lives_ = 0;
}

void Retry::EndOutage() {
  connection_.has_answered_ = true;
  silent_since_.reset();
}

absl::Status Retry::CountReset(const grpc::Status& status, bool there) {
  const std::optional<Clock::time_point> answered_at =
      std::exchange(answered_at_, std::nullopt);
  const bool reset = there && IsReset(status);
  refusals_ = reset && !answered_at ? refusals_ + 1 : 0;
  short_lives_ =
      reset && answered_at && last_failure_ - *answered_at < kShortLife
          ? short_lives_ + 1
          : 0;
  if (refusals_ < kMostRefusals && short_lives_ < kMostShortLives) {
    return absl::OkStatus();
  }
  return ToStatus(status,
                  "; a proxy may be refusing the request (nginx: "
                  "client_max_body_size)");
}

absl::Status Retry::OnFailure(const grpc::Status& status) {
  if (!IsCut(status)) return ToStatus(status);
  const std::string& server = connection_.settings_.server;
  if (connection_.is_private()) {
    VOLERY_RETURN_IF_ERROR(connection_.private_server_->CheckAlive());
  }
  const Clock::time_point now = Clock::now();
  attempts_ = now - std::exchange(last_failure_, now) < kOutageGap
                  ? std::min(attempts_ + 1, 5)
                  : 0;
  // A server that says "not now" is waited for as long as it says so.
  const bool there = connection_.IsReady() && ServerIsThere();
  // Proxies cut streams that are idle or long as a matter of course. A quick
  // CANCELLED may hide an error, and is retried without end, so it is told.
  const bool routine = there && answered_at_ &&
                       status.error_code() != grpc::UNAVAILABLE &&
                       (IsReset(status) || now - *answered_at_ >= kShortLife);
  VOLERY_RETURN_IF_ERROR(CountReset(status, there));
  if (there) EndOutage();
  if (!silent_since_.has_value()) silent_since_ = now;
  if (!there && Expired()) {
    const bool silent = status.error_code() == grpc::CANCELLED ||
                        status.error_code() == grpc::DEADLINE_EXCEEDED;
    return absl::UnavailableError(absl::StrCat(
        "no answer from the server at ", server, " in ", Patience(), " s",
        silent ? "" : ": " + status.error_message()));
  }
  if (connection_.has_answered_ && !routine) {
    Warn(absl::StrCat("the server at ", server, " is unavailable (",
                      status.error_message(), "); trying again"));
  }
  return absl::OkStatus();
}

void Retry::SetPatient(bool patient) {
  if (patient_ && silent_since_.has_value()) silent_since_ = Clock::now();
  patient_ = patient;
}

bool Retry::Expired() const {
  if (connection_.is_private() &&
      !connection_.private_server_->CheckAlive().ok()) {
    return true;
  }
  return !patient_ && silent_since_.has_value() &&
         std::chrono::duration<double>(Clock::now() - *silent_since_).count() >
             Patience();
}

Clock::duration Retry::NextDelay() const {
  return std::chrono::milliseconds(20 << attempts_);
}

// A proxy with no server behind it says UNAVAILABLE too, but to every call.
bool Retry::ServerIsThere() const {
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + kOutageGap);
  bool serving = false;
  return !IsCut(connection_.CheckHealth(context, serving));
}

double Retry::Patience() const {
  return connection_.has_answered_ ? connection_.settings_.reconnect_timeout
                                   : connection_.settings_.connect_timeout;
}

void Retry::Warn(const std::string& message) {
  if (Clock::now() < quiet_until_) return;
  quiet_until_ = Clock::now() + kWarningInterval;
  connection_.Warn(message);
}

absl::Status CallWithRetries(
    Connection& connection,
    const std::function<grpc::Status(grpc::ClientContext&, Retry&)>& attempt,
    const std::stop_token& stop_token) {
  Retry retry(connection);
  while (!stop_token.stop_requested()) {
    const bool ready = connection.AwaitReady(std::chrono::milliseconds(100));
    if (!ready && !retry.Expired()) continue;
    grpc::ClientContext context;
    connection.Authorize(context);
    if (!ready) {
      // A last try, for gRPC's account of what is wrong.
      context.set_deadline(std::chrono::system_clock::now() +
                           std::chrono::seconds(1));
    }
    const std::stop_callback cancel(stop_token, [&] { context.TryCancel(); });
    const grpc::Status status = attempt(context, retry);
    if (status.ok()) {
      retry.OnAnswer();
      return absl::OkStatus();
    }
    if (stop_token.stop_requested()) break;
    VOLERY_RETURN_IF_ERROR(retry.OnFailure(status));
    std::this_thread::sleep_for(retry.NextDelay());
  }
  return absl::CancelledError("the call was cancelled");
}

}  // namespace volery::internal
