// What the routes work with.

#ifndef VOLERY_SERVER_HTTP_BACKEND_H_
#define VOLERY_SERVER_HTTP_BACKEND_H_

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "proto/format/json.h"
#include "server/http/history_cache.h"
#include "server/http/message.h"
#include "server/service/api.h"

namespace volery::server::dashboard {

struct Backend {
  Api& api;
  HistoryCache histories{api};
};

inline HttpReply JsonReply(const format::JsonObject& object) {
  return {.content_type = "application/json", .body = object.str()};
}

inline const char* JsonBool(bool value) { return value ? "true" : "false"; }

// An array of two values that are already encoded.
inline std::string JsonPair(const std::string& first,
                            const std::string& second) {
  return absl::StrCat("[", first, ",", second, "]");
}

// A request of the protocol about the session that the parameter `id` names.
template <typename Request>
Request About(const HttpRequest& request) {
  Request message;
  message.set_session_id(request.Parameter("id"));
  return message;
}

inline absl::StatusOr<v1::Session> SessionOf(Backend& backend,
                                             const HttpRequest& request) {
  return backend.api.GetSession(About<v1::GetSessionRequest>(request));
}

inline absl::StatusOr<int64_t> IntegerParameter(const HttpRequest& request,
                                                const std::string& name,
                                                int64_t most = INT64_MAX) {
  int64_t value = 0;
  if (absl::SimpleAtoi(request.Parameter(name), &value) && value >= 0 &&
      value <= most) {
    return value;
  }
  return absl::InvalidArgumentError(
      absl::StrCat(name, " must be a whole number from 0 to ", most));
}

}  // namespace volery::server::dashboard

#endif  // VOLERY_SERVER_HTTP_BACKEND_H_
