// OpenSSL's settings for the HTTP port.

#ifndef VOLERY_SERVER_HTTP_TLS_H_
#define VOLERY_SERVER_HTTP_TLS_H_

#include <openssl/ssl.h>

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/security.h"

namespace volery::server {

using TlsContext = std::shared_ptr<SSL_CTX>;

// Null if TLS is off. With a client CA, a wrong certificate fails the
// handshake. A missing one does not, for the sake of probes: see Guard.
absl::StatusOr<TlsContext> MakeTlsContext(const Security& security);

// Whether the server's certificate is valid for this host name.
bool CertificateNames(SSL_CTX& context, const std::string& host);

}  // namespace volery::server

#endif  // VOLERY_SERVER_HTTP_TLS_H_
