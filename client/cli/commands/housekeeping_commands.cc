// The subcommands that take many sessions: list, delete and copy.

#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/commands/commands.h"
#include "client/cli/commands/connect.h"
#include "client/cli/commands/session_filter.h"
#include "client/cli/output/report.h"
#include "client/cli/output/terminal.h"
#include "client/cpp/private_server.h"
#include "common/status_macros.h"
#include "proto/format/json.h"

namespace volery::cli {
namespace {

// The sessions that pass the filter, of those named if any are.
absl::StatusOr<std::vector<std::string>> Select(
    const Client& client, const std::vector<std::string>& names,
    const SessionFilter& filter) {
  const std::set<std::string> named(names.begin(), names.end());
  std::set<std::string> missing = named;
  std::vector<std::string> ids;
  VOLERY_RETURN_IF_ERROR(client.List([&](const v1::Session& session) {
    missing.erase(session.id());
    if ((named.empty() || named.contains(session.id())) &&
        filter.Matches(session)) {
      ids.push_back(session.id());
    }
    return true;
  }));
  if (missing.empty()) return ids;
  return absl::NotFoundError("there is no session " + *missing.begin());
}

// Goes on past a session that is refused, and returns the last such error.
absl::Status DeleteEach(const Client& client,
                        const std::vector<std::string>& ids) {
  absl::Status error;
  for (const std::string& id : ids) {
    const absl::Status status = client.Delete(id);
    if (status.ok()) {
      Print(id + " is deleted\n");
      continue;
    }
    if (!error.ok()) Warn(std::string(error.message()));
    error = status;
    if (!absl::IsNotFound(error) && !absl::IsFailedPrecondition(error)) break;
  }
  return error;
}

// Moves a store's name into the environment, where other users cannot read its
// password. The variable may be set instead of the flag.
absl::Status ExportStore(const Arguments& arguments, const std::string& flag,
                         const char* variable) {
  if (const Value* value = arguments.Find(flag)) {
    setenv(variable, value->text.c_str(), /*overwrite=*/1);
  }
  const char* store = std::getenv(variable);
  if (store != nullptr && *store != '\0') return absl::OkStatus();
  return absl::InvalidArgumentError("--" + flag +
                                    " is required; see volery copy --help");
}

// Replaces this process, so it returns only an error.
absl::Status Become(std::vector<std::string> command) {
  std::vector<char*> argv;
  argv.reserve(command.size() + 1);
  for (std::string& word : command) argv.push_back(word.data());
  argv.push_back(nullptr);
  sigset_t none;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, nullptr);
  execvp(argv[0], argv.data());
  return absl::UnavailableError(
      absl::ErrnoToStatus(errno, "cannot start " + command[0]).message());
}

}  // namespace

absl::Status List(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(const SessionFilter filter,
                          SessionFilter::Read(arguments));
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  const bool json = arguments.IsOn("json");
  bool first = true;
  VOLERY_RETURN_IF_ERROR(client.List([&](const v1::Session& session) {
    if (!filter.Matches(session)) return true;
    const bool opens = std::exchange(first, false);
    Print(json ? (opens ? "[" : ",\n") + format::ToJson(session).str()
               : (opens ? SessionHeading() : "") + SessionRow(session));
    return PrintError() == 0;
  }));
  if (first) Print(json ? "[" : SessionHeading());
  if (json) Print("]\n");
  return absl::OkStatus();
}

absl::Status Delete(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(const SessionFilter filter,
                          SessionFilter::Read(arguments));
  std::vector<std::string> ids = arguments.operands;
  if (ids.empty() && filter.empty()) {
    return absl::InvalidArgumentError(
        "name a session, or give a filter; see volery delete --help");
  }
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  const bool dry_run = arguments.IsOn("dry-run");
  if (dry_run || !filter.empty()) {
    VOLERY_ASSIGN_OR_RETURN(ids, Select(client, arguments.operands, filter));
  }
  if (ids.empty()) Warn("no session matches");
  if (!dry_run) return DeleteEach(client, ids);
  for (const std::string& id : ids) Print(id + " would be deleted\n");
  return absl::OkStatus();
}

// Only the server's program knows the stores, so it does the work.
absl::Status Copy(const Arguments& arguments) {
  const bool all = arguments.IsOn("all");
  if (all != arguments.operands.empty()) {
    return absl::InvalidArgumentError(
        "name the sessions to copy, or give --all, but not both");
  }
  VOLERY_RETURN_IF_ERROR(ExportStore(arguments, "store", "VOLERY_STORE"));
  VOLERY_RETURN_IF_ERROR(ExportStore(arguments, "to", "VOLERY_COPY_TO"));
  std::vector<std::string> command = {internal::ServerProgram(), "copy",
                                      all ? "--all" : "--"};
  command.insert(command.end(), arguments.operands.begin(),
                 arguments.operands.end());
  return Become(std::move(command));
}

}  // namespace volery::cli
