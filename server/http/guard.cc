#include "server/http/guard.h"

#include <arpa/inet.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"

namespace volery::server {
namespace {

// "example.org:80" is "example.org", and "[::1]:80" is "[::1]".
absl::string_view WithoutPort(absl::string_view authority) {
  const size_t colon = authority.rfind(':');
  const bool has_port =
      colon != absl::string_view::npos &&
      std::ranges::all_of(authority.substr(colon + 1), absl::ascii_isdigit);
  return has_port ? authority.substr(0, colon) : authority;
}

// "Example.org.:80" is "example.org", and "[::1]:80" is "::1".
std::string HostName(absl::string_view authority) {
  authority = WithoutPort(authority);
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

}  // namespace

bool Guard::IsFromOtherSite(const HttpRequest& request) const {
  if (request.fetch_site == "cross-site" || request.fetch_site == "same-site") {
    return true;
  }
  if (!request.origin) return false;
  absl::string_view origin = *request.origin;
  // A proxy may add TLS in front of a plain port.
  if (!absl::ConsumePrefix(&origin, "https://") &&
      (tls_ != nullptr || !absl::ConsumePrefix(&origin, "http://"))) {
    return true;
  }
  // A browser would have named our port, so a Host without one comes from a
  // proxy, which may have dropped its own.
  const bool port_is_implied = options_.port == (tls_ != nullptr ? 443 : 80);
  return !absl::EqualsIgnoreCase(origin, request.host) &&
         (port_is_implied ||
          !absl::EqualsIgnoreCase(WithoutPort(origin), request.host));
}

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
  if (!only_loads && IsFromOtherSite(request)) {
    return TextReply(403, "requests from other sites are refused");
  }
  if (access == Access::kPage) return std::nullopt;
  const Right right = options_.security.RightOf(request.authorization);
  if (right == Right::kNone) {
    HttpReply reply = TextReply(401, "the bearer token is missing or wrong");
    reply.headers["WWW-Authenticate"] = "Bearer";
    return reply;
  }
  if (access == Access::kControl && right != Right::kWrite) {
    return TextReply(403, kOnlyReads);
  }
  return std::nullopt;
}

}  // namespace volery::server
