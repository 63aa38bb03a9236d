// Decides who may make a request.

#ifndef VOLERY_SERVER_HTTP_GUARD_H_
#define VOLERY_SERVER_HTTP_GUARD_H_

#include <optional>
#include <string>
#include <utility>

#include "server/http/http_server.h"
#include "server/http/message.h"
#include "server/http/tls.h"

namespace volery::server {

enum class Access {
  // Anyone: an orchestrator has no secrets, and uses any host name.
  kProbe,
  // The dashboard's own files, which must load in order to ask for the token.
  kPage,
  // Needs all that gRPC needs, and is closed to other sites.
  kData,
  // The same, and closed to the read-only token.
  kControl,
};

class Guard {
 public:
  // `options.port` is the port that was bound.
  Guard(HttpOptions options, TlsContext tls)
      : options_(std::move(options)), tls_(std::move(tls)) {}

  // The refusal, if there is one.
  std::optional<HttpReply> Check(const HttpRequest& request,
                                 Access access) const;

  // Null if TLS is off.
  SSL_CTX* tls() const { return tls_.get(); }

 private:
  bool IsFromOtherSite(const HttpRequest& request) const;
  bool KnowsHost(const std::string& authority) const;

  const HttpOptions options_;
  const TlsContext tls_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_HTTP_GUARD_H_
