// The subcommands that look at sessions and steer them.

#include <string>
#include <utility>

#include "client/cli/commands/commands.h"
#include "client/cli/commands/connect.h"
#include "client/cli/job/job.h"
#include "client/cli/output/display.h"
#include "client/cli/output/report.h"
#include "client/cli/output/terminal.h"
#include "common/status_macros.h"
#include "proto/format/json.h"

namespace volery::cli {
namespace {

using SessionCall =
    absl::StatusOr<v1::Session> (Client::*)(const std::string&) const;

// A probe should answer before its caller gives up.
constexpr double kProbeSeconds = 2;

std::string StateLine(const v1::Session& session) {
  return session.id() + " is " + format::StateText(session.state()) + "\n";
}

absl::Status CallAndPrint(const Arguments& arguments, SessionCall call,
                          std::string (*to_text)(const v1::Session&)) {
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          (client.*call)(arguments.session));
  Print(arguments.IsOn("json") ? format::ToJson(session).str() + "\n"
                               : to_text(session));
  return absl::OkStatus();
}

// Returns the session as it ended.
absl::StatusOr<v1::Session> Follow(const Client& client,
                                   const Arguments& arguments, const Job& job,
                                   DisplayLevel level) {
  const bool json = arguments.IsOn("json");
  Display display(level, job.display_interval, json);
  v1::Session session;
  const auto visit = [&](const v1::WatchSessionResponse& news) {
    if (news.has_session()) {
      session = news.session();
      display.OnSession(session);
    } else {
      display.OnProgress(news.optim_values());
    }
    if (json) Print(format::ToJson(session.problem(), news).str() + "\n");
    return true;
  };
  VOLERY_RETURN_IF_ERROR(client.Watch(
      arguments.session, visit, /*include_swarm=*/false, StopOnInterrupt()));
  return session;
}

}  // namespace

absl::Status List(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  const bool json = arguments.IsOn("json");
  bool first = true;
  VOLERY_RETURN_IF_ERROR(client.List([&](const v1::Session& session) {
    const bool opens = std::exchange(first, false);
    Print(json ? (opens ? "[" : ",\n") + format::ToJson(session).str()
               : (opens ? SessionHeading() : "") + SessionRow(session));
    return PrintError() == 0;
  }));
  if (first) Print(json ? "[" : SessionHeading());
  if (json) Print("]\n");
  return absl::OkStatus();
}

absl::Status Show(const Arguments& arguments) {
  return CallAndPrint(arguments, &Client::Get, SessionText);
}

absl::Status Pause(const Arguments& arguments) {
  return CallAndPrint(arguments, &Client::Pause, StateLine);
}

absl::Status Resume(const Arguments& arguments) {
  return CallAndPrint(arguments, &Client::Resume, StateLine);
}

absl::Status Stop(const Arguments& arguments) {
  return CallAndPrint(arguments, &Client::Stop, StateLine);
}

absl::Status Delete(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  VOLERY_RETURN_IF_ERROR(client.Delete(arguments.session));
  Print(arguments.session + " is deleted\n");
  return absl::OkStatus();
}

absl::Status Watch(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(const Job job, LoadJob("", arguments.flags, {}));
  const bool json = arguments.IsOn("json");
  // Where no progress line can be drawn, rows take its place.
  const DisplayLevel level = job.display.value_or(
      json || CanShowStatusLine() ? DisplayLevel::kFinal : DisplayLevel::kIter);
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          Follow(client, arguments, job, level));
  if (!session.has_result()) {
    return absl::AbortedError("the session failed: " + session.error());
  }
  if (!json && level != DisplayLevel::kOff) {
    Print(ResultText(session.problem(), session.result()));
  }
  return absl::OkStatus();
}

absl::Status Health(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(
      const Client client,
      ConnectToExisting(arguments, {.connect_timeout = kProbeSeconds}));
  VOLERY_RETURN_IF_ERROR(client.CheckHealth());
  Print("serving\n");
  return absl::OkStatus();
}

}  // namespace volery::cli
