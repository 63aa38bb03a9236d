// The `volery` program: its subcommands, their flags, and its exit codes.

#include <grpc/support/log.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <initializer_list>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/command_line.h"
#include "client/cli/commands/commands.h"
#include "client/cli/commands/connect.h"
#include "client/cli/commands/session_filter.h"
#include "client/cli/job/job.h"
#include "client/cli/output/terminal.h"

namespace volery::cli {
namespace {

constexpr int kExitFailure = 1;
constexpr int kExitBadInput = 2;

// Adds the flags that say how to reach a server.
std::vector<Flag> Flags(std::initializer_list<std::vector<Flag>> groups) {
  std::vector<Flag> flags;
  for (const std::vector<Flag>& group : groups) {
    flags.insert(flags.end(), group.begin(), group.end());
  }
  for (const Flag& flag : ConnectionFlags()) flags.push_back(flag);
  return flags;
}

std::vector<Flag> Json(const std::string& what) {
  return {{"json", "", "Print " + what + ".", "Output"}};
}

Flag OutputFlag() {
  return {.name = "output",
          .value_name = "FILE",
          .help = "Write to this file instead of standard output.",
          .group = "Output",
          .letter = 'o'};
}

std::vector<Subcommand> JobSubcommands() {
  const std::vector<Flag> json = Json("the result as one JSON object");
  const std::vector<Flag> check = {
      {"check", "",
       "Evaluate one point, show the command, the filled templates and what "
       "was read, and store nothing.",
       "Evaluation"}};
  return {
      {.name = "run",
       .summary = "Optimize a built-in function, a command or a job file.\n"
                  "In a command, {x1} or {NAME} is a variable's value, and the "
                  "last number that it\nprints is the objective. With no "
                  "server named, a private one is started.",
       .examples = "volery run --function rastrigin --nvars 10 --display iter\n"
                   "volery run --lb=-5,-5 --ub=5,5 -- ./simulate {x1} {x2}\n"
                   "volery run job.yaml --check\n"
                   "volery run job.yaml --jobs 8 --json\n"
                   "volery run job.yaml --store runs.db --session tune-1",
       .run = Run,
       .flags = Flags({ObjectiveFlags(), WorkerFlags(), check, DisplayFlags(),
                       json, SessionFlags()}),
       .takes_session = false,
       .takes_job_file = true,
       .takes_command = true},
      {.name = "create",
       .summary = "Create a session that waits for workers, and print its id.",
       .examples = "volery create --session tune-1 --lb=-5,-5 --ub=5,5\n"
                   "volery create job.yaml",
       .run = Create,
       .flags = Flags(
           {ObjectiveFlags(), Json("the session as JSON"), SessionFlags()}),
       .takes_session = false,
       .takes_job_file = true},
      {.name = "work",
       .summary = "Evaluate points for a session until it ends.\nOf a job "
                  "file, only the objective and how to run it are used.",
       .examples = "volery work tune-1 --jobs 8 -- ./simulate {x1} {x2}\n"
                   "volery work tune-1 job.yaml",
       .run = Work,
       .flags = Flags({ObjectiveFlags(), WorkerFlags(), DisplayFlags(), json}),
       .takes_job_file = true,
       .takes_command = true},
  };
}

std::vector<Flag> LimitFlags() {
  std::vector<Flag> flags = SessionFlags();
  std::erase_if(flags, [](const Flag& flag) {
    return flag.name != "max-function-evaluations" &&
           flag.name != "max-iterations" && flag.name != "max-time";
  });
  return flags;
}

std::vector<Flag> AskFlags() {
  return {
      {"wait", "SECONDS",
       "The longest to wait for a point; by default for ever."},
      {"timeout", "SECONDS",
       "Offer the point to others if it is not told within this time."},
      {"request-id", "TEXT",
       "Asking again with the same text gives the same point while it is out."},
      {"worker-name", "NAME", "Kept with the evaluation (HOST:PID)."},
  };
}

std::vector<Flag> TellFlags() {
  return {
      {"constraints", "G,...", "The inequalities, which hold at or below 0."},
      {"equalities", "H,...", "The equalities."},
      {"attribute", "NAME=VALUE", "Keep this with the evaluation. Repeatable."},
      {"failure", "REASON", "The point failed."},
      {"step", "STEP",
       "The value is an intermediate one. Prints continue or stop."},
      {"stopped", "", "The evaluation was ended after a stop."},
      {"give-back", "", "The point will not be evaluated; others may have it."},
  };
}

std::vector<Subcommand> PointSubcommands() {
  return {
      {"ask",
       "Take one point to evaluate, and print its id and values.\nWith no "
       "point it exits with 3 if the session has ended, or 4 after --wait.",
       "volery ask tune-1 --json\nvolery ask tune-1 --wait 0 --timeout 86400",
       Ask, Flags({AskFlags(), Json("the id and the point as JSON")})},
      {.name = "tell",
       .summary = "Answer a point from ask, with a value for each objective.",
       .examples = "volery tell tune-1 17 0.125 --attribute model=run17.pt\n"
                   "volery tell tune-1 18 --failure 'out of memory'\n"
                   "volery tell tune-1 19 0.4 --step 3",
       .run = Tell,
       .flags = Flags({TellFlags()}),
       .operands = "ID [VALUE...]"},
      {.name = "add",
       .summary = "Add known results, or points to evaluate next.\nThe files "
                  "are CSV or JSON Lines. Points with no value are queued.",
       .examples = "volery add tune-2 last-week.csv",
       .run = Add,
       .flags = Flags({{{"known", "FILE", "The same as FILE, as in run."}},
                       Json("the counts as JSON")}),
       .operands = "FILE..."},
  };
}

std::vector<Subcommand> HousekeepingSubcommands() {
  return {
      {.name = "list",
       .summary = "List the sessions, newest first.",
       .examples = "volery list --server 127.0.0.1:50051\n"
                   "volery list --state running,paused --id 'tune-*'",
       .run = List,
       .flags =
           Flags({SessionFilter::Flags(), Json("a JSON array of sessions")}),
       .takes_session = false},
      {.name = "delete",
       .summary = "Remove sessions and their histories.\nName them, or give a "
                  "filter, or both.",
       .examples = "volery delete tune-1 tune-2\n"
                   "volery delete --state finished --older-than 30d --dry-run",
       .run = Delete,
       .flags = Flags({{{"dry-run", "", "Only say what would be deleted."}},
                       SessionFilter::Flags()}),
       .takes_session = false,
       .operands = "[SESSION...]"},
      {.name = "copy",
       .summary = "Copy sessions to another store, whole and resumable.\nA "
                  "server may be using the source meanwhile.",
       .examples =
           "volery copy tune-1 --store runs.db --to postgresql://db/volery\n"
           "volery copy --all --store runs.db --to backup.db",
       .run = Copy,
       .flags = {{"store", "STORE",
                  "The source: a SQLite file or a postgresql:// URL "
                  "(VOLERY_STORE)."},
                 {"to", "STORE", "The destination (VOLERY_COPY_TO)."},
                 {"all", "", "Copy every session."}},
       .takes_session = false,
       .operands = "[SESSION...]"},
  };
}

std::vector<Subcommand> SessionSubcommands() {
  const std::vector<Flag> json = Json("the session as JSON");
  const std::vector<Flag> flags = Flags({json});
  return {
      {"show", "Show a session: what it has found, and what matters.",
       "volery show tune-1", Show,
       Flags({{{"objective", "NAME",
                "Give the importances for this objective, not the first.",
                "Output"}},
              json})},
      {"watch", "Follow a session until it ends.",
       "volery watch tune-1 --display iter", Watch,
       Flags({DisplayFlags(), Json("a line of JSON for each piece of news")})},
      {"pause", "Stop handing out a session's points.", "volery pause tune-1",
       Pause, flags},
      {"resume", "Undo a pause.", "volery resume tune-1", Resume, flags},
      {"stop", "End a session with its best point so far.",
       "volery stop tune-1", Stop, flags},
      {"extend",
       "Raise a session's limits, so that it goes on.\nEach limit is the new "
       "total.",
       "volery extend tune-1 --max-function-evaluations 200", Extend,
       Flags({LimitFlags(), json})},
  };
}

std::vector<Subcommand> OtherSubcommands() {
  return {
      {"export", "Write a session's history as CSV or JSON Lines.",
       "volery export tune-1 --format csv -o history.csv", Export,
       Flags({{{"format", "csv|jsonl",
                "By default csv, or jsonl for a file that ends so.", "Output"},
               {"progress", "",
                "A row for each iteration instead of each point.", "Output"},
               OutputFlag()}})},
      {"plot", "Draw the best and mean values, or the Pareto front, as SVG.",
       "volery plot tune-1 -o best.svg", Plot,
       Flags(
           {{{"scale", "NAME", "auto (the default), linear or log.", "Output"},
             {"by", "NAME", "iterations (the default) or evaluations.",
              "Output"},
             {"objectives", "X,Y",
              "The front's axes; by default the first two objectives.",
              "Output"},
             {"progress", "", "Draw the front's hypervolume in its place.",
              "Output"},
             OutputFlag()}})},
      {.name = "health",
       .summary = "Exit with 0 if the server is serving, for probes.\nIt waits "
                  "2 seconds unless --connect-timeout says otherwise.",
       .examples = "volery health --server 127.0.0.1:50051",
       .run = Health,
       .flags = Flags({}),
       .takes_session = false},
  };
}

std::vector<Subcommand> Subcommands() {
  std::vector<Subcommand> all;
  for (const auto& group :
       {JobSubcommands(), PointSubcommands(), SessionSubcommands(),
        HousekeepingSubcommands(), OtherSubcommands()}) {
    all.insert(all.end(), group.begin(), group.end());
  }
  return all;
}

int Finish(const absl::Status& status) {
  if (PrintError() == EPIPE)
    return 128 + SIGPIPE;  // As in `volery ... | head`.
  if (PrintError() != 0) {
    Warn(
        std::string(absl::ErrnoToStatus(PrintError(), "cannot write the output")
                        .message()));
    return kExitFailure;
  }
  if (status.ok()) return EXIT_SUCCESS;
  if (absl::IsCancelled(status)) {
    Warn("interrupted");
    return kExitInterrupted;
  }
  Warn(std::string(status.message()));
  if (const auto code = status.GetPayload(kExitCodePayload)) return (*code)[0];
  const bool bad_input = absl::IsInvalidArgument(status) ||
                         absl::IsNotFound(status) ||
                         absl::IsAlreadyExists(status);
  return bad_input ? kExitBadInput : kExitFailure;
}

}  // namespace
}  // namespace volery::cli

int main(int argc, char** argv) {
  namespace cli = volery::cli;
  cli::InitTerminal();
  // gRPC would log each failed handshake; the error says it once.
  if (std::getenv("GRPC_VERBOSITY") == nullptr) {
    gpr_set_log_function([](gpr_log_func_args*) {});
  }
  return cli::Finish(
      cli::RunCommandLine(cli::Subcommands(), {argv + 1, argv + argc}));
}
