#include "client/cli/job/job.h"

#include <algorithm>
#include <filesystem>
#include <iterator>
#include <set>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/cli/files/initial_swarm.h"
#include "client/cli/files/known_results.h"
#include "client/cli/files/text_file.h"
#include "client/cli/job/job_settings.h"
#include "client/cli/job/yaml.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

using Kind = Value::Kind;

constexpr size_t kMaxFileBytes = size_t{2} << 20;
// Past this, the name of each variable alone would take too much memory.
constexpr int kMaxNamedVariables = 1'000'000;
constexpr int kDefaultInitialRows = 1000;

std::vector<Flag> FlagsOf(JobSetting::Part part) {
  std::vector<Flag> flags;
  for (const JobSetting& setting : JobSettings()) {
    if (setting.part == part) flags.push_back(setting.flag);
  }
  return flags;
}

const JobSetting* FindSetting(const std::string& name) {
  const auto found = std::ranges::find_if(
      JobSettings(),
      [&](const JobSetting& setting) { return setting.flag.Matches(name); });
  return found == JobSettings().end() ? nullptr : &*found;
}

// The keys whose flags begin with `prefix`, without it.
std::vector<std::string> Keys(const std::string& prefix) {
  std::vector<std::string> keys;
  if (prefix.empty()) keys = {"options", "hybrid_options"};
  for (const JobSetting& setting : JobSettings()) {
    const std::string& name = setting.flag.name;
    if (name.starts_with(prefix)) {
      keys.push_back(
          absl::StrReplaceAll(name.substr(prefix.size()), {{"-", "_"}}));
    }
  }
  return keys;
}

// `options` only groups keys for the reader, and `hybrid_options` gives them a
// prefix.
absl::Status ApplyMap(const Value& map, const std::string& prefix,
                      std::set<const JobSetting*>& seen, Job& job) {
  if (map.kind != Kind::kMap) return map.Expected("a map of keys and values");
  for (const Value& entry : map.items) {
    const std::string name = FoldName(entry.key);
    const bool is_group = name == "options" || name == "hybridoptions";
    const JobSetting* setting = FindSetting(prefix + entry.key);
    if (!is_group && setting == nullptr) return entry.UnknownKey(Keys(prefix));
    if (entry.kind == Kind::kNull) continue;
    if (is_group) {
      VOLERY_RETURN_IF_ERROR(
          ApplyMap(entry, name == "options" ? prefix : "hybrid-", seen, job));
    } else if (seen.insert(setting).second) {
      VOLERY_RETURN_IF_ERROR(setting->apply(entry, job));
    } else {
      return entry.Error(entry.key + " is given twice");
    }
  }
  return absl::OkStatus();
}

absl::Status ApplyFile(const std::string& path, Job& job) {
  VOLERY_ASSIGN_OR_RETURN(const std::string text,
                          ReadTextFile(path, kMaxFileBytes, StrayBytes::kKeep));
  // A pipe, such as /dev/stdin, has no folder of its own.
  std::error_code ignored;
  if (std::filesystem::is_regular_file(path, ignored) &&
      !path.starts_with("/dev/")) {
    job.folder = std::filesystem::path(path).parent_path();
  }
  return InFile(path, ApplyJobText(text, job));
}

// The occurrences of a flag follow each other.
absl::Status ApplyFlags(const std::vector<Value>& flags, Job& job) {
  for (auto flag = flags.begin(); flag != flags.end();) {
    const JobSetting* setting = FindSetting(flag->key);
    Value value = *flag++;
    if (setting == nullptr) continue;
    if (setting->is_list) {
      value = {.kind = Kind::kList, .key = value.key, .items = {value}};
      while (flag != flags.end() && flag->key == value.key) {
        value.items.push_back(*flag++);
      }
    }
    VOLERY_RETURN_IF_ERROR(setting->apply(value, job));
  }
  return absl::OkStatus();
}

absl::Status CompleteVariables(Job& job) {
  v1::Problem& problem = job.problem;
  if (problem.variables_size() > 0) return absl::OkStatus();
  const int bounds = std::max(problem.lb_size(), problem.ub_size());
  if (problem.nvars() == 0) {
    problem.set_nvars(job.function ? std::max(bounds, 2) : bounds);
  }
  if (problem.nvars() == 0) {
    return absl::InvalidArgumentError(
        "there are no variables: give --nvars, or --lb and --ub, or a job file "
        "with variables");
  }
  if (job.function && bounds == 0) {
    problem.add_lb(-job.function->bound);
    problem.add_ub(job.function->bound);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<double>> InitialMatrix(const Job& job, int nvars) {
  if (!job.initial_swarm.empty()) {
    return ReadInitialSwarm(job.initial_swarm, job.problem,
                            job.options.swarm_size() > 0
                                ? job.options.swarm_size()
                                : kDefaultInitialRows);
  }
  std::vector<double> matrix;
  for (const Value& row : job.initial_rows) {
    VOLERY_ASSIGN_OR_RETURN(const std::vector<double> numbers, row.Numbers());
    if (job.initial_rows.size() > 1 && std::ssize(numbers) != nvars) {
      return row.Error(absl::StrCat("a row of ", row.key, " has ",
                                    numbers.size(), " values, but there are ",
                                    nvars, " variables"));
    }
    matrix.insert(matrix.end(), numbers.begin(), numbers.end());
  }
  return matrix;
}

// The first results of a session fix how many constraints all others must have.
absl::Status CheckConstraints(const KnownResults& results,
                              const Command& command) {
  for (const v1::Evaluation& known : results.known) {
    const int constraints = known.constraints_size();
    const int equalities = known.equalities_size();
    if (constraints + equalities == 0 || (constraints == command.constraints &&
                                          equalities == command.equalities)) {
      continue;
    }
    return absl::InvalidArgumentError(
        absl::StrCat("the results have ", constraints, " constraints and ",
                     equalities, " equalities, but the job declares ",
                     command.constraints, " and ", command.equalities));
  }
  return absl::OkStatus();
}

absl::Status AddKnown(const std::string& path, int nvars, Job& job) {
  VOLERY_ASSIGN_OR_RETURN(KnownResults results,
                          ReadKnownResults(path, job.problem));
  VOLERY_RETURN_IF_ERROR(InFile(path, CheckConstraints(results, job.command)));
  constexpr char kAdvice[] =
      "; to have points evaluated, use --initial-swarm or volery add";
  if (results.known.empty() && !results.queued.empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat(path, ": no row has a value", kAdvice));
  }
  std::ranges::move(results.notes, std::back_inserter(job.notes));
  if (!results.queued.empty()) {
    job.notes.push_back(absl::StrCat(path,
                                     ": rows with no value are left out: ",
                                     results.queued.size() / nvars, kAdvice));
  }
  std::ranges::move(results.known, std::back_inserter(job.known));
  return absl::OkStatus();
}

}  // namespace

std::vector<Flag> SessionFlags() { return FlagsOf(JobSetting::Part::kSession); }
std::vector<Flag> ObjectiveFlags() {
  return FlagsOf(JobSetting::Part::kObjective);
}
std::vector<Flag> WorkerFlags() { return FlagsOf(JobSetting::Part::kWorker); }
std::vector<Flag> DisplayFlags() { return FlagsOf(JobSetting::Part::kDisplay); }

absl::Status ApplyJobText(const std::string& text, Job& job) {
  VOLERY_ASSIGN_OR_RETURN(Value root, ParseYaml(text));
  root.key = "the job";
  std::set<const JobSetting*> seen;
  return ApplyMap(root, "", seen, job);
}

absl::StatusOr<Job> LoadJob(const std::string& path,
                            const std::vector<Value>& flags,
                            const std::vector<std::string>& command) {
  Job job;
  if (!path.empty()) VOLERY_RETURN_IF_ERROR(ApplyFile(path, job));
  if (command.empty()) {
    job.command.home = job.folder;
  } else {
    job.function = nullptr;
  }
  VOLERY_RETURN_IF_ERROR(ApplyFlags(flags, job));
  if (!command.empty()) job.command.arguments = command;
  if (job.function && !job.command.arguments.empty()) {
    return absl::InvalidArgumentError("give a function or a command, not both");
  }
  return job;
}

int JobCount(const Job& job) {
  if (job.jobs) return *job.jobs;
  return job.use_parallel ? std::max(1U, std::thread::hardware_concurrency())
                          : 1;
}

absl::Status CompleteProblem(Job& job) {
  VOLERY_RETURN_IF_ERROR(CompleteVariables(job));
  job.problem.set_constrained(job.command.constraints + job.command.equalities >
                              0);
  const int nvars = std::max(job.problem.nvars(), job.problem.variables_size());
  if (nvars > kMaxNamedVariables) {
    return absl::InvalidArgumentError(absl::StrCat(
        "nvars is ", nvars, ", but the limit is ", kMaxNamedVariables));
  }
  VOLERY_ASSIGN_OR_RETURN(const std::vector<double> matrix,
                          InitialMatrix(job, nvars));
  job.options.mutable_initial_swarm_matrix()->Assign(matrix.begin(),
                                                     matrix.end());
  for (const std::string& path : job.known_files) {
    VOLERY_RETURN_IF_ERROR(AddKnown(path, nvars, job));
  }
  return absl::OkStatus();
}

}  // namespace volery::cli
