// The server's settings, from its flags and environment.

#ifndef VOLERY_SERVER_CONFIG_H_
#define VOLERY_SERVER_CONFIG_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/security.h"
#include "server/service/log.h"

namespace volery::server {

// As the user gave them; see `volery-server --help`.
struct Flags {
  std::string listen = "127.0.0.1:50051";
  std::string store = "volery.db";
  std::string http;  // Empty prefers port 50052 on loopback.
  std::vector<std::string> http_hosts;
  std::string advertise;

  std::string token_file;
  std::string read_token_file;
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  std::string tls_peer_ca;
  bool allow_anonymous = false;

  double lease = 0;
  double expire_after = 0;  // Seconds; 0 is never.
  double ownership_lease = 0;
  int64_t max_variables = 0;
  int64_t max_particles = 0;
  int64_t max_swarm_cells = 0;
  int64_t max_memory = 0;
  int64_t max_sessions = 0;
  int64_t max_streams = 0;
  int64_t max_message_size = 0;

  LogFormat log_format = LogFormat::kText;
  Severity log_level = Severity::kInfo;
  int parent_pid = 0;
};

// Overwrites the defaults in `flags`. Returns an exit code if the program has
// nothing more to do, having printed help or an error.
std::optional<int> ParseFlags(int argc, char** argv, Flags& flags);

// See `volery-server copy --help`.
struct CopyFlags {
  std::string store = "volery.db";
  std::string to;
  std::vector<std::string> sessions;
  bool all = false;
};

// The same for the arguments from the word "copy" on.
std::optional<int> ParseFlags(int argc, char** argv, CopyFlags& flags);

struct Endpoint {
  std::string host;  // IPv6 without brackets.
  int port = 0;

  std::string ToString() const;
};

// What the flags refer to, read and checked.
struct Config {
  Endpoint listen;
  std::optional<Endpoint> http;
  std::optional<Endpoint> advertise;
  bool listens_on_loopback = false;
  Security security;
};

// Reads the tokens and certificates. Which of them are on follows from the
// flags and the environment alone, so a second reading turns none off.
absl::StatusOr<Security> ReadSecurity(const Flags& flags);

// Refuses unreadable or mismatched files, and an open door beyond loopback.
absl::StatusOr<Config> ReadConfig(const Flags& flags);

}  // namespace volery::server

#endif  // VOLERY_SERVER_CONFIG_H_
