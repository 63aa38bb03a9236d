// The flags that say how to reach a server.

#ifndef VOLERY_CLIENT_CLI_COMMANDS_CONNECT_H_
#define VOLERY_CLIENT_CLI_COMMANDS_CONNECT_H_

#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/command_line.h"
#include "volery/client.h"

namespace volery::cli {

std::vector<Flag> ConnectionFlags();

// Whether the flags or the environment name a server or a store, so that
// sessions outlive this program.
bool SessionsLast(const Arguments& arguments);

// With no server named, starts a private one.
absl::StatusOr<Client> Connect(const Arguments& arguments,
                               ClientSettings defaults = {});

// For sessions that exist already: needs a server, or a store that exists.
absl::StatusOr<Client> ConnectToExisting(const Arguments& arguments,
                                         ClientSettings defaults = {});

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_COMMANDS_CONNECT_H_
