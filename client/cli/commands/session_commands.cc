// The subcommands that look at one session and steer it.

#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/cli/commands/commands.h"
#include "client/cli/commands/connect.h"
#include "client/cli/commands/final_report.h"
#include "client/cli/job/job.h"
#include "client/cli/output/display.h"
#include "client/cli/output/report.h"
#include "client/cli/output/terminal.h"
#include "client/cpp/utf8.h"
#include "common/status_macros.h"
#include "proto/format/json.h"

namespace volery::cli {
namespace {

using SessionCall =
    absl::StatusOr<v1::Session> (Client::*)(const std::string&) const;

// A probe should answer before its caller gives up.
constexpr double kProbeSeconds = 2;

void PrintState(const Arguments& arguments, const v1::Session& session) {
  Print((arguments.IsOn("json")
             ? format::ToJson(session).str()
             : session.id() + " is " + format::StateText(session.state())) +
        "\n");
}

absl::Status Steer(const Arguments& arguments, SessionCall call) {
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          (client.*call)(arguments.session));
  PrintState(arguments, session);
  return absl::OkStatus();
}

// Says why `show` leaves a part out, unless the session or the server simply
// has no such part.
void WarnIfUnread(const char* part, const absl::Status& status) {
  if (status.ok() || absl::IsFailedPrecondition(status) ||
      absl::IsUnimplemented(status)) {
    return;
  }
  Warn(absl::StrCat("cannot read the ", part, ": ", status.message()));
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

absl::Status Show(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          client.Get(arguments.session));
  const v1::Problem& problem = session.problem();
  const std::string objective =
      internal::ToValidUtf8(arguments.Text("objective"));
  const absl::StatusOr<v1::Analysis> analysis =
      client.Analyze(session.id(), objective);
  if (!objective.empty()) VOLERY_RETURN_IF_ERROR(analysis.status());
  WarnIfUnread("analysis", analysis.status());
  const absl::StatusOr<std::vector<v1::Evaluation>> front =
      ReadFront(client, session);
  WarnIfUnread("front", front.status());

  if (!arguments.IsOn("json")) {
    Print(SessionText(
        session,
        (front.ok() ? FrontText(problem, *front) : "") +
            (analysis.ok() ? AnalysisText(problem, objective, *analysis)
                           : "")));
    return absl::OkStatus();
  }
  format::JsonObject json = format::ToJson(session);
  if (front.ok() && !problem.objectives().empty()) {
    json.Add("front", FrontJson(problem, *front));
  }
  if (analysis.ok())
    json.Add("analysis", format::ToJson(problem, *analysis).str());
  Print(json.str() + "\n");
  return absl::OkStatus();
}

absl::Status Pause(const Arguments& arguments) {
  return Steer(arguments, &Client::Pause);
}

absl::Status Resume(const Arguments& arguments) {
  return Steer(arguments, &Client::Resume);
}

absl::Status Stop(const Arguments& arguments) {
  return Steer(arguments, &Client::Stop);
}

absl::Status Extend(const Arguments& arguments) {
  VOLERY_ASSIGN_OR_RETURN(const Job job, LoadJob("", arguments.flags, {}));
  const v1::Options& options = job.options;
  if (options.ByteSizeLong() == 0) {
    return absl::InvalidArgumentError(
        "give --max-function-evaluations, --max-iterations or --max-time");
  }
  Limits limits;
  if (options.has_max_function_evaluations()) {
    limits.max_function_evaluations = options.max_function_evaluations();
  }
  if (options.has_max_iterations())
    limits.max_iterations = options.max_iterations();
  if (options.has_max_time()) limits.max_time = options.max_time();
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          client.Extend(arguments.session, limits));
  PrintState(arguments, session);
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
    Print(FinalReport(client, session, session.result(), /*json=*/false));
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
