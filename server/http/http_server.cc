// cpp-httplib parses requests and writes responses. The sockets are ours,
// because its own have no limit on a request's size or total time, fail past
// descriptor 1023, and delay a shutdown.

#include "server/http/http_server.h"

#include <httplib.h>

#include <cstring>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/status_macros.h"
#include "server/http/connection.h"
#include "server/http/guard.h"
#include "server/http/listener.h"
#include "server/http/router.h"
#include "server/http/tls.h"

namespace volery::server {
namespace {

constexpr char kEndOfHead[] = "\r\n\r\n";
constexpr char kFormType[] = "application/x-www-form-urlencoded";
// Passed to the handlers as a header, which a client's own cannot replace.
constexpr char kCertified[] = "Volery-Certified";

httplib::Headers SafetyHeaders() {
  return {
      {"Cache-Control", "no-store"},
      {"Content-Security-Policy",
       "default-src 'none'; script-src 'self'; style-src 'self'; "
       "img-src 'self'; connect-src 'self'; form-action 'self'; "
       "base-uri 'none'; frame-ancestors 'none'; "
       "require-trusted-types-for 'script'"},
      {"Cross-Origin-Resource-Policy", "same-origin"},
      // With no-referrer, the page's own form would have a null origin.
      {"Referrer-Policy", "same-origin"},
      {"X-Content-Type-Options", "nosniff"},
      {"X-Frame-Options", "DENY"},
  };
}

// Shows the library a connection's request, with only the headers that we use.
// Others would turn on ranges, slow compression and unbounded decompression.
class RequestStream final : public httplib::Stream {
 public:
  explicit RequestStream(Connection& connection) : connection_(connection) {}

  // False if the request is malformed, too large or too slow.
  bool ReadRequest() {
    std::string raw;
    while (!absl::StrContains(raw, kEndOfHead)) {
      if (!connection_.Read(raw)) return false;
    }
    const size_t end = raw.find(kEndOfHead);
    for (const absl::string_view line :
         absl::StrSplit(absl::string_view(raw).substr(0, end), "\r\n")) {
      if (absl::StrContains(line, '\n')) return false;
      if (input_.empty() || Keep(line)) absl::StrAppend(&input_, line, "\r\n");
    }
    size_t length = 0;
    if (!absl::SimpleAtoi(content_length_, &length) ||
        length > Connection::kMaxRequestBytes) {
      return false;
    }
    while (raw.size() < end + std::strlen(kEndOfHead) + length) {
      if (!connection_.Read(raw)) return false;
    }
    input_ += raw.substr(end + 2);
    return true;
  }

  // As sent: the library would decode a percent sign in the token.
  const std::string& authorization() const { return authorization_; }

  bool is_http_1_0() const {
    return input_.substr(0, input_.find('\r')).ends_with(" HTTP/1.0");
  }

  ssize_t read(char* data, size_t size) override {
    size = input_.copy(data, size, position_);
    position_ += size;
    return static_cast<ssize_t>(size);
  }

  ssize_t write(const char* data, size_t size) override {
    return connection_.Write({data, size}) ? static_cast<ssize_t>(size) : -1;
  }

  bool is_readable() const override { return true; }
  bool is_writable() const override { return true; }
  void get_remote_ip_and_port(std::string&, int&) const override {}
  void get_local_ip_and_port(std::string&, int&) const override {}
  socket_t socket() const override { return 0; }

 private:
  bool Keep(absl::string_view line) {
    const std::pair<absl::string_view, absl::string_view> header =
        absl::StrSplit(line, absl::MaxSplits(':', 1));
    const std::string name = absl::AsciiStrToLower(header.first);
    const std::string value(absl::StripAsciiWhitespace(header.second));
    if (name == "authorization") authorization_ = value;
    if (name == "content-length") content_length_ = value;
    return name == "host" || name == "origin" || name == "sec-fetch-site" ||
           name == "content-length" || name == "content-type";
  }

  Connection& connection_;
  std::string input_;
  size_t position_ = 0;
  std::string authorization_;
  std::string content_length_ = "0";
};

bool HasForm(const httplib::Request& request) {
  return request.method == "POST" && request.path == kExportPath &&
         request.has_header("Content-Length") &&
         request.get_header_value("Content-Type").starts_with(kFormType);
}

HttpRequest Translate(const httplib::Request& from) {
  HttpRequest request{
      .method = from.method == "HEAD" ? "GET" : from.method,
      .path = from.path,
      .parameters = from.params,
      .fetch_site = from.get_header_value("Sec-Fetch-Site"),
      .authorization = from.get_header_value("Authorization"),
      .certified = from.has_header(kCertified),
  };
  if (from.get_header_value_count("Host") == 1) {
    request.host = from.get_header_value("Host");
  }
  if (from.has_header("Origin")) {
    request.origin = from.get_header_value("Origin");
  }
  // Only from the body: a token in the URL never works.
  httplib::Params form;
  httplib::detail::parse_query_text(from.body, form);
  if (const auto token = form.find("token"); token != form.end()) {
    request.authorization = "Bearer " + token->second;
  }
  return request;
}

void Translate(HttpReply reply, bool chunked, httplib::Response& to) {
  to.status = reply.status;
  for (const auto& [name, value] : reply.headers) to.set_header(name, value);
  if (!reply.stream) return to.set_content(reply.body, reply.content_type);
  const auto provide = [stream = std::move(reply.stream)](
                           size_t, httplib::DataSink& sink) {
    const absl::Status status = stream([&](std::string_view text) {
      return sink.write(text.data(), text.size())
                 ? absl::OkStatus()
                 : absl::CancelledError("the client has gone");
    });
    if (status.ok()) sink.done();
    return status.ok();
  };
  if (chunked) {
    to.set_chunked_content_provider(reply.content_type, provide);
  } else {
    to.set_content_provider(reply.content_type, provide);
  }
}

class Server final : public HttpServer, private httplib::Server {
 public:
  Server(const HttpOptions& options, Api& api)
      : options_(options), guard_({options, nullptr}), backend_{api} {
    const auto answer = [this](const httplib::Request& request,
                               httplib::Response& response) {
      Translate(Route(*guard_.Get(), backend_, Translate(request)),
                /*chunked=*/request.version != "HTTP/1.0", response);
    };
    // The library reads a body only for the routes that it matches itself.
    Post(kExportPath, answer);
    set_pre_routing_handler([answer](const auto& request, auto& response) {
      if (HasForm(request)) return HandlerResponse::Unhandled;
      answer(request, response);
      return HandlerResponse::Handled;
    });
    set_default_headers(SafetyHeaders());
    // In place of SO_REUSEPORT, with which two servers would share the port.
    set_socket_options([](socket_t socket) {
      const int on = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
      // As for gRPC, [::] takes IPv4 too.
      const int off = 0;
      setsockopt(socket, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
    });
  }

  absl::Status Listen() {
    const std::string& host = options_.host;
    const int port = options_.port;
    const std::string shown =
        absl::StrContains(host, ':') ? absl::StrCat("[", host, "]") : host;
    errno = 0;
    int bound = Bind(host, port);
    if (bound < 0 && host == "::" && errno != EADDRINUSE) {
      bound = Bind("0.0.0.0", port);  // The machine has no IPv6.
    }
    if (bound < 0) {
      return absl::UnavailableError(absl::StrCat(
          "cannot serve HTTP on ", shown, ":", port, ": ",
          errno == 0 ? "the host is unknown" : std::strerror(errno),
          "; choose another address with --http, or use --http off"));
    }
    options_.port = bound;
    VOLERY_RETURN_IF_ERROR(Reload(options_.security));
    url_ = absl::StrCat(guard_.Get()->tls() ? "https://" : "http://", shown,
                        ":", bound);
    listener_.emplace(svr_sock_, std::bind_front(&Server::Serve, this));
    return absl::OkStatus();
  }

  std::string url() const override { return url_; }

  absl::Status Reload(const Security& security) override {
    VOLERY_ASSIGN_OR_RETURN(TlsContext tls, MakeTlsContext(security));
    HttpOptions options = options_;
    options.security = security;
    guard_.Set({std::move(options), std::move(tls)});
    return absl::OkStatus();
  }

 private:
  // Returns the port, or -1.
  int Bind(const std::string& host, int port) {
    if (port == 0) return bind_to_any_port(host);
    return bind_to_port(host, port) ? port : -1;
  }

  void Serve(int socket, std::atomic<bool>& busy) {
    Connection connection(socket, guard_.Get()->tls());
    if (!connection.Open()) return connection.Finish();
    RequestStream stream(connection);
    if (stream.ReadRequest()) {
      busy = true;
      bool closed = false;
      const bool whole = process_request(
          stream, /*close_connection=*/true, closed,
          [&](httplib::Request& request) {
            request.set_header("Authorization", stream.authorization());
            if (connection.certified()) {
              request.set_header(kCertified, "1");
            }
          });
      busy = false;
      if (!whole && stream.is_http_1_0()) return connection.Abort();
    } else {
      connection.Write(
          "HTTP/1.1 400 Bad Request\r\nConnection: close\r\n"
          "Content-Length: 0\r\n\r\n");
    }
    connection.Finish();
  }

  HttpOptions options_;
  Replaceable<Guard> guard_;
  dashboard::Backend backend_;
  std::string url_;
  std::optional<Listener> listener_;  // Last, so that it stops first.
};

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(
    const HttpOptions& options, Api& api) {
  auto server = std::make_unique<Server>(options, api);
  VOLERY_RETURN_IF_ERROR(server->Listen());
  return server;
}

}  // namespace volery::server
