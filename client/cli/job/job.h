// What to optimize and how, from a job file and from flags.

#ifndef VOLERY_CLIENT_CLI_JOB_JOB_H_
#define VOLERY_CLIENT_CLI_JOB_JOB_H_

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cli/evaluation/functions.h"
#include "client/cli/flag.h"
#include "client/cli/job/value.h"
#include "volery/v1/options.pb.h"
#include "volery/v1/problem.pb.h"

namespace volery::cli {

enum class DisplayLevel { kOff, kFinal, kIter };

// An external program as the objective.
struct Command {
  enum class Input { kJson, kText, kNone };

  std::vector<std::string> arguments;
  std::map<std::string, std::string> env;
  std::string directory;
  Input input = Input::kJson;
  bool persistent = false;
  std::optional<double> timeout;
  int constraints = 0;
  int equalities = 0;
};

struct Job {
  std::string session;
  v1::Problem problem;
  v1::Options options;
  std::string initial_swarm;  // A CSV file.
  std::vector<Value> initial_rows;

  const TestFunction* function = nullptr;
  Command command;
  std::optional<int> jobs;
  bool use_parallel = false;
  std::optional<int> batch_size;
  std::string worker_name;

  std::optional<DisplayLevel> display;
  int display_interval = 1;

  // The job file's folder, from which the paths in it start.
  std::string folder;
};

// The flags that say what a session is, what evaluates it and how, and what to
// show meanwhile. Each is also a key of job files.
std::vector<Flag> SessionFlags();
std::vector<Flag> ObjectiveFlags();
std::vector<Flag> WorkerFlags();
std::vector<Flag> DisplayFlags();

// Reads the file at `path`, if any, and lets `flags` and `command` override it.
// Flags that are not a job's are skipped.
absl::StatusOr<Job> LoadJob(const std::string& path,
                            const std::vector<Value>& flags,
                            const std::vector<std::string>& command);

// How many points to evaluate at once.
int JobCount(const Job& job);

// Works out what the user may leave out of the problem, and reads the starting
// points.
absl::Status CompleteProblem(Job& job);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_JOB_H_
