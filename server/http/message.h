// Requests and replies, free of the HTTP library.

#ifndef VOLERY_SERVER_HTTP_MESSAGE_H_
#define VOLERY_SERVER_HTTP_MESSAGE_H_

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "proto/format/export.h"

namespace volery::server {

struct HttpRequest {
  std::string method;  // HEAD appears as GET.
  std::string path;
  std::multimap<std::string, std::string> parameters;
  std::string host;
  std::optional<std::string> origin;
  std::string fetch_site;  // The Sec-Fetch-Site header.
  std::string authorization;
  bool certified = false;  // Came with a certificate from the client CA.

  // Empty if absent.
  std::string Parameter(const std::string& name) const {
    const auto found = parameters.find(name);
    return found == parameters.end() ? "" : found->second;
  }
};

struct HttpReply {
  int status = 200;
  std::string content_type = "text/plain; charset=utf-8";
  std::string body;
  std::map<std::string, std::string> headers;
  // If set, writes the body. An error cuts the connection, so that the client
  // cannot take a part for the whole.
  std::function<absl::Status(const format::Writer&)> stream;
};

inline HttpReply TextReply(int status, const std::string& line) {
  return {.status = status, .body = line + "\n"};
}

}  // namespace volery::server

#endif  // VOLERY_SERVER_HTTP_MESSAGE_H_
