#include "server/config.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <netinet/in.h>
#include <openssl/pem.h>
#include <openssl/x509.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "common/status_macros.h"

namespace volery::server {
namespace {

template <typename... Parts>
absl::Status Invalid(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

absl::StatusOr<Endpoint> ParseEndpoint(const char* flag,
                                       const std::string& text) {
  const size_t colon = text.rfind(':');
  Endpoint endpoint{text.substr(0, colon)};
  std::string& host = endpoint.host;
  if (host.starts_with('[') && host.ends_with(']')) {
    host = host.substr(1, host.size() - 2);
  }
  if (colon == std::string::npos || host.empty() ||
      !absl::SimpleAtoi(text.substr(colon + 1), &endpoint.port) ||
      endpoint.port < 0 || endpoint.port > 65535) {
    return Invalid(flag, " is \"", text,
                   "\", but must be HOST:PORT with a port from 0 to 65535");
  }
  return endpoint;
}

bool IsLoopback(const sockaddr& address) {
  if (address.sa_family == AF_INET6) {
    return IN6_IS_ADDR_LOOPBACK(
        &reinterpret_cast<const sockaddr_in6&>(address).sin6_addr);
  }
  return address.sa_family == AF_INET &&
         ntohl(reinterpret_cast<const sockaddr_in&>(address).sin_addr.s_addr) >>
                 24 ==
             IN_LOOPBACKNET;
}

absl::Status CheckLoopback(const char* flag, const Endpoint& endpoint) {
  addrinfo* found = nullptr;
  if (const int error =
          getaddrinfo(endpoint.host.c_str(), nullptr, nullptr, &found)) {
    return Invalid(flag, " ", endpoint.ToString(), ": ", gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found,
                                                                 freeaddrinfo);
  for (const addrinfo* entry = found; entry != nullptr;
       entry = entry->ai_next) {
    if (!IsLoopback(*entry->ai_addr)) {
      return Invalid(flag, " ", endpoint.ToString(),
                     " is reachable from other machines, so it needs "
                     "--token-file, --tls-client-ca or --allow-anonymous");
    }
  }
  return absl::OkStatus();
}

// An empty path gives an empty text.
absl::StatusOr<std::string> ReadFile(const char* flag,
                                     const std::string& path) {
  constexpr size_t kMaxBytes = 1 << 20;
  if (path.empty()) return "";
  std::ifstream file(path, std::ios::binary);
  std::string text(kMaxBytes, '\0');
  if (file.is_open()) file.read(text.data(), kMaxBytes);
  if (!file.is_open() || file.bad()) {
    return Invalid(flag, " ", path, ": ", std::strerror(errno));
  }
  if (!file.eof()) return Invalid(flag, " ", path, " is larger than 1 MiB");
  text.resize(file.gcount());
  absl::string_view content = absl::StripPrefix(text, "\xEF\xBB\xBF");
  content = absl::StripAsciiWhitespace(content);
  if (content.empty()) return Invalid(flag, " ", path, " is empty");
  return std::string(content);
}

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

Owned<BIO> Open(const std::string& pem) {
  return {BIO_new_mem_buf(pem.data(), pem.size()), BIO_free_all};
}

Owned<X509> ParseCertificate(const std::string& pem) {
  return {PEM_read_bio_X509(Open(pem).get(), nullptr, nullptr, nullptr),
          X509_free};
}

absl::StatusOr<std::string> ReadCertificates(const char* flag,
                                             const std::string& path) {
  VOLERY_ASSIGN_OR_RETURN(std::string pem, ReadFile(flag, path));
  if (pem.empty()) return pem;
  if (ParseCertificate(pem) != nullptr) return pem + "\n";
  return Invalid(flag, " ", path, " holds no PEM certificate");
}

absl::Status CheckKey(const Flags& flags, const Security& security) {
  char no_password[] = "";
  const Owned<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(Open(security.tls_key).get(), nullptr, nullptr,
                              no_password),
      EVP_PKEY_free);
  if (key == nullptr) {
    return Invalid("--tls-key ", flags.tls_key,
                   " holds no PEM key without a password");
  }
  if (X509_check_private_key(ParseCertificate(security.tls_cert).get(),
                             key.get()) != 1) {
    return Invalid("--tls-key ", flags.tls_key,
                   " is not the key of --tls-cert ", flags.tls_cert);
  }
  return absl::OkStatus();
}

absl::Status ReadTokens(const Flags& flags, Security& security) {
  VOLERY_ASSIGN_OR_RETURN(security.token,
                          ReadFile("--token-file", flags.token_file));
  if (const char* token = std::getenv("VOLERY_TOKEN");
      token != nullptr && flags.token_file.empty()) {
    security.token = std::string(absl::StripAsciiWhitespace(token));
  }
  VOLERY_ASSIGN_OR_RETURN(security.read_token,
                          ReadFile("--read-token-file", flags.read_token_file));
  if (!std::ranges::all_of(security.token + security.read_token,
                           absl::ascii_isgraph)) {
    return Invalid("the token must be one line of ASCII with no spaces");
  }
  if (security.read_token.empty()) return absl::OkStatus();
  if (security.token.empty()) {
    return Invalid(
        "--read-token-file needs --token-file or VOLERY_TOKEN, or callers "
        "could write with no token at all");
  }
  if (security.read_token != security.token) return absl::OkStatus();
  return Invalid("--read-token-file ", flags.read_token_file,
                 " holds the main token, which can write");
}

absl::Status ReadTls(const Flags& flags, Security& security) {
  if (flags.tls_cert.empty() != flags.tls_key.empty()) {
    return Invalid("--tls-cert and --tls-key must be given together");
  }
  if (!flags.tls_client_ca.empty() && flags.tls_cert.empty()) {
    return Invalid("--tls-client-ca needs --tls-cert and --tls-key");
  }
  VOLERY_ASSIGN_OR_RETURN(security.tls_cert,
                          ReadCertificates("--tls-cert", flags.tls_cert));
  VOLERY_ASSIGN_OR_RETURN(security.tls_key,
                          ReadFile("--tls-key", flags.tls_key));
  VOLERY_ASSIGN_OR_RETURN(
      security.tls_client_ca,
      ReadCertificates("--tls-client-ca", flags.tls_client_ca));
  VOLERY_ASSIGN_OR_RETURN(security.tls_peer_ca,
                          ReadCertificates("--tls-peer-ca", flags.tls_peer_ca));
  if (security.tls_peer_ca.empty()) {
    security.tls_peer_ca = security.tls_client_ca + security.tls_cert;
  }
  if (security.tls_key.empty()) return absl::OkStatus();
  security.tls_key += '\n';
  return CheckKey(flags, security);
}

}  // namespace

std::string Endpoint::ToString() const {
  return absl::StrContains(host, ':') ? absl::StrCat("[", host, "]:", port)
                                      : absl::StrCat(host, ":", port);
}

absl::StatusOr<Security> ReadSecurity(const Flags& flags) {
  Security security;
  VOLERY_RETURN_IF_ERROR(ReadTokens(flags, security));
  VOLERY_RETURN_IF_ERROR(ReadTls(flags, security));
  return security;
}

absl::StatusOr<Config> ReadConfig(const Flags& flags) {
  Config config;
  VOLERY_ASSIGN_OR_RETURN(config.listen,
                          ParseEndpoint("--listen", flags.listen));
  if (flags.http != "off") {
    VOLERY_ASSIGN_OR_RETURN(
        config.http,
        ParseEndpoint("--http",
                      flags.http.empty() ? "127.0.0.1:50052" : flags.http));
  }
  if (!flags.advertise.empty()) {
    VOLERY_ASSIGN_OR_RETURN(config.advertise,
                            ParseEndpoint("--advertise", flags.advertise));
  }
  VOLERY_ASSIGN_OR_RETURN(config.security, ReadSecurity(flags));
  const Security& security = config.security;
  const absl::Status loopback = CheckLoopback("--listen", config.listen);
  config.listens_on_loopback = loopback.ok();
  if (security.token.empty() && security.tls_client_ca.empty() &&
      !flags.allow_anonymous) {
    VOLERY_RETURN_IF_ERROR(loopback);
    if (config.http) {
      VOLERY_RETURN_IF_ERROR(CheckLoopback("--http", *config.http));
    }
  }
  return config;
}

}  // namespace volery::server
