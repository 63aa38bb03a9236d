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
#include "client/cli/job/job.h"
#include "client/cli/output/terminal.h"

namespace volery::cli {
namespace {

constexpr int kExitFailure = 1;
constexpr int kExitBadInput = 2;

// Every subcommand talks to a server.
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
  return {
      {.name = "run",
       .summary = "Optimize a built-in function, a command or a job file.\n"
                  "In a command, {x1} or {NAME} is a variable's value, and the "
                  "last number that it\nprints is the objective. With no "
                  "server named, a private one is started.",
       .examples = "volery run --function rastrigin --nvars 10 --display iter\n"
                   "volery run --lb=-5,-5 --ub=5,5 -- ./simulate {x1} {x2}\n"
                   "volery run job.yaml --jobs 8 --json\n"
                   "volery run job.yaml --store runs.db --session tune-1",
       .run = Run,
       .flags = Flags({ObjectiveFlags(), WorkerFlags(), DisplayFlags(), json,
                       SessionFlags()}),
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

std::vector<Subcommand> SessionSubcommands() {
  const std::vector<Flag> flags = Flags({Json("the session as JSON")});
  return {
      {.name = "list",
       .summary = "List the sessions, newest first.",
       .examples = "volery list --server 127.0.0.1:50051",
       .run = List,
       .flags = Flags({Json("a JSON array of sessions")}),
       .takes_session = false},
      {"show", "Show a session: its best point, workers and failures.",
       "volery show tune-1", Show, flags},
      {"watch", "Follow a session until it ends.",
       "volery watch tune-1 --display iter", Watch,
       Flags({DisplayFlags(), Json("a line of JSON for each piece of news")})},
      {"pause", "Stop handing out a session's points.", "volery pause tune-1",
       Pause, flags},
      {"resume", "Undo a pause.", "volery resume tune-1", Resume, flags},
      {"stop", "End a session with its best point so far.",
       "volery stop tune-1", Stop, flags},
      {"delete", "Remove a session and its history.", "volery delete tune-1",
       Delete, Flags({})},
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
      {"plot", "Draw a session's best and mean values as SVG.",
       "volery plot tune-1 -o best.svg", Plot,
       Flags(
           {{{"scale", "NAME", "auto (the default), linear or log.", "Output"},
             {"by", "NAME", "iterations (the default) or evaluations.",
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
       {JobSubcommands(), SessionSubcommands(), OtherSubcommands()}) {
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
