// The table of routes.

#ifndef VOLERY_SERVER_HTTP_ROUTER_H_
#define VOLERY_SERVER_HTTP_ROUTER_H_

#include "server/http/backend.h"
#include "server/http/guard.h"
#include "server/http/message.h"

namespace volery::server {

// The one route with a body: a form. A browser streams a download to disk only
// from a link or a form, and only a form keeps the token out of the URL.
inline constexpr char kExportPath[] = "/api/export";

// Answers a request, or says why not.
HttpReply Route(const Guard& guard, dashboard::Backend& backend,
                const HttpRequest& request);

}  // namespace volery::server

#endif  // VOLERY_SERVER_HTTP_ROUTER_H_
