#include <libpq-fe.h>

#include <map>
#include <memory>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/store/backends.h"

namespace volery::server {

absl::StatusOr<std::string> PostgresName(const std::string& url) {
  // libpq's own complaints quote the URL.
  absl::Status malformed = absl::InvalidArgumentError(
      "the store's postgresql:// URL is malformed; characters such as @, / and "
      "% in a password must be percent-encoded");
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      PQconninfoParse(url.c_str(), nullptr), PQconninfoFree);
  if (!options) return malformed;
  std::map<std::string, std::string> parts;
  for (const auto* part = options.get(); part->keyword != nullptr; ++part) {
    if (part->val != nullptr) parts[part->keyword] = part->val;
  }
  const std::string& port = parts["port"];
  const std::string place = absl::StrCat(parts["host"], port.empty() ? "" : ":",
                                         port, "/", parts["dbname"]);
  // Either is the sign of a password that has spilled into the other parts.
  if (absl::StrContains(place, '@') ||
      port.find_first_not_of("0123456789,") != std::string::npos) {
    return malformed;
  }
  const std::string& user = parts["user"];
  return absl::StrCat("postgresql://", user, user.empty() ? "" : "@", place);
}

}  // namespace volery::server
