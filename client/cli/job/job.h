// What to optimize and how, from a job file and from flags.

#ifndef VOLERY_CLIENT_CLI_JOB_JOB_H_
#define VOLERY_CLIENT_CLI_JOB_JOB_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cli/evaluation/functions.h"
#include "client/cli/flag.h"
#include "client/cli/job/command.h"
#include "client/cli/job/value.h"
#include "volery/v1/options.pb.h"
#include "volery/v1/problem.pb.h"
#include "volery/v1/session.pb.h"

namespace volery::cli {

enum class DisplayLevel { kOff, kFinal, kIter };

struct Job {
  std::string session;
  v1::Problem problem;
  v1::Options options;
  std::string initial_swarm;  // A CSV file.
  std::vector<Value> initial_rows;
  std::vector<std::string> known_files;
  std::vector<v1::Evaluation> known;
  // What the user should hear of how the files were read.
  std::vector<std::string> notes;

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

// Applies the text of a job file, as DecodeText gives it.
absl::Status ApplyJobText(const std::string& text, Job& job);

// How many points to evaluate at once.
int JobCount(const Job& job);

// Works out what the user may leave out of the problem, and reads the starting
// points and the known results.
absl::Status CompleteProblem(Job& job);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_JOB_H_
