// The HTTP front end: dashboard, metrics and probes.

#ifndef VOLERY_SERVER_HTTP_HTTP_SERVER_H_
#define VOLERY_SERVER_HTTP_HTTP_SERVER_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/security.h"
#include "server/service/api.h"

namespace volery::server {

struct HttpOptions {
  std::string host;  // IPv6 without brackets.
  int port = 0;      // 0 picks one.
  // Names under which browsers may reach the dashboard, beside IP addresses,
  // localhost and `host`.
  std::vector<std::string> allowed_hosts;
  Security security;
};

// Serves on its own threads until it is destroyed.
class HttpServer {
 public:
  // `api` must outlive the server.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(
      const HttpOptions& options, Api& api);

  virtual ~HttpServer() = default;

  virtual std::string url() const = 0;

  // Changes the tokens and certificates of later requests.
  virtual absl::Status Reload(const Security& security) = 0;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_HTTP_HTTP_SERVER_H_
