#include "server/http/guard.h"

#include <arpa/inet.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"

namespace volery::server {
namespace {

// "Example.org.:80" is "example.org", and "[::1]:80" is "::1".
std::string HostName(absl::string_view authority) {
  const size_t colon = authority.rfind(':');
  if (colon != absl::string_view::npos &&
      std::ranges::all_of(authority.substr(colon + 1), absl::ascii_isdigit)) {
    authority = authority.substr(0, colon);
  }
  if (absl::EndsWith(authority, "]") && absl::ConsumePrefix(&authority, "[")) {
    authority.remove_suffix(1);
  }
  return absl::AsciiStrToLower(absl::StripSuffix(authority, "."));
}

bool IsAddress(const std::string& host) {
  in6_addr parsed;
  return inet_pton(AF_INET, host.c_str(), &parsed) == 1 ||
         inet_pton(AF_INET6, host.c_str(), &parsed) == 1;
}

bool IsFromOtherSite(const HttpRequest& request, bool secure) {
  if (request.fetch_site == "cross-site" || request.fetch_site == "same-site") {
    return true;
  }
  if (!request.origin) return false;
  const std::string& origin = *request.origin;
  // A proxy may add TLS in front of a plain port.
  const auto is_own = [&](const char* scheme) {
    return absl::EqualsIgnoreCase(origin, scheme + request.host);
  };
  return !is_own("https://") && (secure || !is_own("http://"));
}

}  // namespace

// A site can point its own name at this server and then read it as its own
// origin. It cannot do that with an address, or a name that the operator chose.
bool Guard::KnowsHost(const std::string& authority) const {
  const std::string host = HostName(authority);
  if (host.empty() || host.starts_with('.')) return false;
  const auto is_host = [&](const std::string& name) {
    return HostName(name) == host;
  };
  return IsAddress(host) || host == "localhost" || is_host(options_.host) ||
         std::ranges::any_of(options_.allowed_hosts, is_host) ||
         (tls_ != nullptr && CertificateNames(*tls_, host));
}

std::optional<HttpReply> Guard::Check(const HttpRequest& request,
                                      Access access) const {
  if (access == Access::kProbe) return std::nullopt;
  if (!options_.security.tls_client_ca.empty() && !request.certified) {
    return TextReply(403, "this server needs a client certificate");
  }
  if (!KnowsHost(request.host)) {
    return TextReply(403,
                     "the Host header is not a name of this server; allow it "
                     "with --http-host");
  }
  const bool only_loads = access == Access::kPage && !request.origin;
  if (!only_loads && IsFromOtherSite(request, tls_ != nullptr)) {
    return TextReply(403, "requests from other sites are refused");
  }
  if (access == Access::kData &&
      !options_.security.Admits(request.authorization)) {
    HttpReply reply = TextReply(401, "the bearer token is missing or wrong");
    reply.headers["WWW-Authenticate"] = "Bearer";
    return reply;
  }
  return std::nullopt;
}

}  // namespace volery::server
