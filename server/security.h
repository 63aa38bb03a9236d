// The security settings that every front end obeys.

#ifndef VOLERY_SERVER_SECURITY_H_
#define VOLERY_SERVER_SECURITY_H_

#include <string>
#include <string_view>

namespace volery::server {

// Empty means off. Certificates and keys are PEM text.
struct Security {
  std::string token;
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;

  // Whether the value of an `authorization` header lets its sender in. Its
  // time does not depend on how much of the token is right.
  bool Admits(std::string_view authorization) const;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SECURITY_H_
