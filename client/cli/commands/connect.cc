#include "client/cli/commands/connect.h"

#include <cstdlib>
#include <filesystem>
#include <string>
#include <utility>

#include "absl/strings/match.h"
#include "client/cli/files/text_file.h"
#include "client/cli/output/terminal.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

constexpr size_t kMaxTokenBytes = 8192;

absl::Status ReadSeconds(const Value* flag, double& seconds) {
  if (flag == nullptr) return absl::OkStatus();
  VOLERY_ASSIGN_OR_RETURN(seconds, flag->Number());
  return seconds >= 0 ? absl::OkStatus() : flag->Expected("at least 0");
}

// Empty if there is none. A private server makes a token of its own.
std::string TokenFile(const Arguments& arguments) {
  if (const Value* flag = arguments.Find("token-file")) return flag->text;
  const char* file = std::getenv("VOLERY_TOKEN_FILE");
  const bool is_private = arguments.Find("store") || !SessionsLast(arguments);
  return file == nullptr || is_private ? "" : file;
}

}  // namespace

std::vector<Flag> ConnectionFlags() {
  std::vector<Flag> flags = {
      {"server", "HOST:PORT", "The server (VOLERY_SERVER)."},
      {"store", "STORE",
       "Start a private server instead, on this SQLite file or postgresql:// "
       "URL."},
      {"token-file", "FILE",
       "Holds the token (VOLERY_TOKEN_FILE). Or set VOLERY_TOKEN."},
      {"tls", "", "Use TLS with the system's authorities."},
      {"tls-ca", "FILE", "Use TLS with this authority (VOLERY_CLIENT_TLS_CA)."},
      {"tls-cert", "FILE",
       "This client's certificate (VOLERY_CLIENT_TLS_CERT)."},
      {"tls-key", "FILE", "Its private key (VOLERY_CLIENT_TLS_KEY)."},
      {"connect-timeout", "SECONDS",
       "How long to wait for the server at first (10)."},
      {"reconnect-timeout", "SECONDS",
       "How long to wait for a server that has gone (60)."},
  };
  for (Flag& flag : flags) flag.group = "Connection";
  return flags;
}

bool SessionsLast(const Arguments& arguments) {
  const char* server = std::getenv("VOLERY_SERVER");
  return arguments.Find("server") || arguments.Find("store") ||
         (server != nullptr && *server != '\0');
}

absl::StatusOr<Client> Connect(const Arguments& arguments,
                               ClientSettings defaults) {
  ClientSettings settings = std::move(defaults);
  settings.server = arguments.Text("server");
  settings.store = arguments.Text("store");
  settings.tls = arguments.IsOn("tls");
  settings.tls_ca = arguments.Text("tls-ca");
  settings.tls_cert = arguments.Text("tls-cert");
  settings.tls_key = arguments.Text("tls-key");
  settings.on_warning = Warn;
  if (const std::string file = TokenFile(arguments); !file.empty()) {
    VOLERY_ASSIGN_OR_RETURN(settings.token, ReadTextFile(file, kMaxTokenBytes));
  }
  VOLERY_RETURN_IF_ERROR(
      ReadSeconds(arguments.Find("connect-timeout"), settings.connect_timeout));
  VOLERY_RETURN_IF_ERROR(ReadSeconds(arguments.Find("reconnect-timeout"),
                                     settings.reconnect_timeout));
  return Client::Connect(settings);
}

absl::StatusOr<Client> ConnectToExisting(const Arguments& arguments,
                                         ClientSettings defaults) {
  if (!SessionsLast(arguments)) {
    return absl::InvalidArgumentError(
        "name a server with --server HOST:PORT or VOLERY_SERVER, or a file "
        "with --store");
  }
  const std::string store = arguments.Text("store");
  std::error_code ignored;
  if (!store.empty() && !absl::StrContains(store, "://") &&
      !std::filesystem::exists(store, ignored)) {
    return absl::InvalidArgumentError("the store " + store + " does not exist");
  }
  return Connect(arguments, std::move(defaults));
}

}  // namespace volery::cli
