#include "client/cli/job/job_settings.h"

#include <filesystem>
#include <string>
#include <utility>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/cli/evaluation/placeholders.h"
#include "client/cli/job/option_fields.h"
#include "client/cli/job/variables.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

using Kind = Value::Kind;
using Part = JobSetting::Part;

constexpr int kMaxJobs = 4096;
constexpr int kMaxConstraints = 100'000;

template <typename Target, typename T>
absl::Status Assign(Target& target, absl::StatusOr<T> value) {
  if (!value.ok()) return value.status();
  target = *std::move(value);
  return absl::OkStatus();
}

absl::StatusOr<std::string> Path(const Value& value, const Job& job) {
  VOLERY_ASSIGN_OR_RETURN(std::string path, value.Text());
  if (value.is_flag()) return path;
  return (std::filesystem::path(job.folder) / path).string();
}

// YAML reads an unquoted {name} as a map with one key and no value.
absl::StatusOr<std::string> Template(const Value& value) {
  if (value.kind == Kind::kMap && value.items.size() == 1 &&
      value.items[0].kind == Kind::kNull) {
    return "{" + value.items[0].key + "}";
  }
  return value.Text();
}

absl::Status SetBounds(const Value& value,
                       google::protobuf::RepeatedField<double>& bounds) {
  VOLERY_ASSIGN_OR_RETURN(const std::vector<double> numbers, value.Numbers());
  bounds.Assign(numbers.begin(), numbers.end());
  return absl::OkStatus();
}

absl::Status SetNvars(const Value& value, Job& job) {
  VOLERY_ASSIGN_OR_RETURN(const int nvars, value.Integer(1, INT32_MAX));
  job.problem.set_nvars(nvars);
  return absl::OkStatus();
}

// Rows are kept as given until the number of variables is known.
absl::Status SetInitialRows(const Value& value, Job& job) {
  job.initial_swarm.clear();
  job.initial_rows.clear();
  if (value.is_flag()) {
    for (const auto row :
         absl::StrSplit(value.text, ';', absl::SkipWhitespace())) {
      job.initial_rows.emplace_back(value).text = std::string(row);
    }
  } else if (!value.items.empty() && value.items[0].kind == Kind::kList) {
    job.initial_rows = value.items;
  } else {
    job.initial_rows = {value};
  }
  return absl::OkStatus();
}

absl::Status SetInitialSwarm(const Value& value, Job& job) {
  // InitialSwarm is also MATLAB's older name for the matrix.
  if (value.kind == Kind::kList) return SetInitialRows(value, job);
  job.initial_rows.clear();
  return Assign(job.initial_swarm, Path(value, job));
}

absl::Status SetFunction(const Value& value, Job& job) {
  VOLERY_ASSIGN_OR_RETURN(const size_t index, value.OneOf(TestFunctionNames()));
  job.function = &TestFunctions()[index];
  if (value.is_flag()) job.command = {};
  return absl::OkStatus();
}

absl::Status SetCommand(const Value& value, Job& job) {
  std::vector<std::string>& arguments = job.command.arguments;
  if (value.kind == Kind::kScalar) {
    absl::StatusOr<std::vector<std::string>> words = SplitWords(value.text);
    if (!words.ok()) return value.Error(std::string(words.status().message()));
    arguments = *std::move(words);
  } else if (value.kind == Kind::kList) {
    for (const Value& item : value.items) {
      VOLERY_ASSIGN_OR_RETURN(arguments.emplace_back(), Template(item));
    }
  }
  if (arguments.empty()) return value.Expected("a program and its arguments");
  return absl::OkStatus();
}

absl::Status SetEnv(const Value& value, Job& job) {
  const size_t equals = value.text.find('=');
  if (equals != std::string::npos && equals > 0) {
    job.command.env[value.text.substr(0, equals)] =
        value.text.substr(equals + 1);
    return absl::OkStatus();
  }
  if (value.kind != Kind::kMap) {
    return value.Expected(value.is_flag() ? "NAME=VALUE" : "a map");
  }
  for (const Value& entry : value.items) {
    VOLERY_ASSIGN_OR_RETURN(job.command.env[entry.key], Template(entry));
  }
  return absl::OkStatus();
}

absl::Status SetInput(const Value& value, Job& job) {
  VOLERY_ASSIGN_OR_RETURN(const size_t index,
                          value.OneOf({"json", "text", "none"}));
  job.command.input = static_cast<Command::Input>(index);
  return absl::OkStatus();
}

absl::Status SetTimeout(const Value& value, Job& job) {
  VOLERY_ASSIGN_OR_RETURN(const double seconds, value.Number());
  if (seconds <= 0) return value.Expected("above 0");
  job.command.timeout = seconds;
  return absl::OkStatus();
}

absl::Status SetDisplay(const Value& value, Job& job) {
  VOLERY_ASSIGN_OR_RETURN(const size_t index,
                          value.OneOf({"off", "final", "iter", "none"}));
  job.display = static_cast<DisplayLevel>(index % 3);
  return absl::OkStatus();
}

std::vector<JobSetting> ProblemSettings() {
  return {
      {{"session", "ID",
        "The session's id. The same id, problem and options resume the "
        "session, or join its other workers."},
       [](const Value& v, Job& job) { return Assign(job.session, v.Text()); }},
      {{"nvars", "N",
        "The number of variables, called x1, x2, ... By default, as many as "
        "there are bounds."},
       SetNvars},
      {{"lb", "X,...", "Lower bounds: one for all variables, or one each."},
       [](const Value& v, Job& job) {
         return SetBounds(v, *job.problem.mutable_lb());
       }},
      {{"ub", "X,...", "Upper bounds, likewise. Inf leaves one open."},
       [](const Value& v, Job& job) {
         return SetBounds(v, *job.problem.mutable_ub());
       }},
      {{"initial-swarm", "FILE",
        "Starting points in CSV, one a row, such as an export."},
       SetInitialSwarm},
  };
}

std::vector<JobSetting> ObjectiveSettings() {
  return {
      {{"function", "NAME",
        "A built-in test function in place of a command: " +
            absl::StrJoin(TestFunctionNames(), ", ") + "."},
       SetFunction},
      {{"constraints", "N",
        "How many inequalities the command prints after its value. Each holds "
        "at or below 0."},
       [](const Value& v, Job& job) {
         return Assign(job.command.constraints, v.Integer(0, kMaxConstraints));
       }},
      {{"equalities", "N", "How many equalities it prints after those."},
       [](const Value& v, Job& job) {
         return Assign(job.command.equalities, v.Integer(0, kMaxConstraints));
       }},
  };
}

std::vector<JobSetting> EvaluationSettings() {
  return {
      {{.name = "jobs",
        .value_name = "N",
        .help = "How many points to evaluate at once (1).",
        .letter = 'j'},
       [](const Value& v, Job& job) {
         return Assign(job.jobs, v.Integer(1, kMaxJobs));
       }},
      {{"use-parallel", "",
        "One job for each processor, unless --jobs is given."},
       [](const Value& v, Job& job) {
         return Assign(job.use_parallel, v.Bool());
       }},
      {{"command-timeout", "SECONDS",
        "Kill an evaluation that takes longer, with its child processes, and "
        "record a failed point."},
       SetTimeout},
      {{"stdin", "FORM",
        "How the point is written to the command's input: json (the default), "
        "text or none."},
       SetInput},
      {{"env", "NAME=VALUE",
        "Add to the command's environment; may be repeated. VALUE may have "
        "placeholders."},
       SetEnv},
      {{"directory", "DIR", "Where the command runs."},
       [](const Value& v, Job& job) {
         return Assign(job.command.directory, Path(v, job));
       }},
      {{"persistent", "",
        "Start the command once for each job, and exchange a line of JSON for "
        "each point."},
       [](const Value& v, Job& job) {
         return Assign(job.command.persistent, v.Bool());
       }},
      {{"batch-size", "N",
        "The most points to hold at once; 0 takes an equal share. By default, "
        "one for each job."},
       [](const Value& v, Job& job) {
         return Assign(job.batch_size, v.Integer(0, INT32_MAX));
       }},
      {{"worker-name", "NAME", "What `volery show` calls this worker."},
       [](const Value& v, Job& job) {
         return Assign(job.worker_name, v.Text());
       }},
  };
}

std::vector<JobSetting> DisplaySettings() {
  return {
      {{"display", "LEVEL",
        "iter: a row for each iteration. final (the default): the result. off: "
        "nothing."},
       SetDisplay},
      {{"display-interval", "N", "Iterations between rows (1)."},
       [](const Value& v, Job& job) {
         return Assign(job.display_interval, v.Integer(1, INT32_MAX));
       }},
  };
}

std::vector<JobSetting> FileSettings() {
  return {
      {{"command"}, SetCommand},
      {{"variables"},
       [](const Value& v, Job& job) { return ReadVariables(v, job.problem); }},
  };
}

JobSetting OptionSetting(const OptionField& option) {
  JobSetting setting = {option.flag, SetInitialRows, Part::kSession};
  if (option.flag.name != "initial-swarm-matrix") {
    setting.apply = [&option](const Value& value, Job& job) {
      return option.Set(value, job.options);
    };
  }
  return setting;
}

std::vector<JobSetting> AllSettings() {
  std::vector<JobSetting> all;
  const auto add = [&](std::vector<JobSetting> settings, Part part,
                       const char* group) {
    for (JobSetting& setting : settings) {
      setting.part = part;
      setting.flag.group = group;
      all.push_back(std::move(setting));
    }
  };
  add(ProblemSettings(), Part::kSession, "Problem");
  add(ObjectiveSettings(), Part::kObjective, "Objective");
  add(EvaluationSettings(), Part::kWorker, "Evaluation");
  add(DisplaySettings(), Part::kDisplay, "Output");
  add(FileSettings(), Part::kFileOnly, "");
  for (const OptionField& option : OptionFields()) {
    all.push_back(OptionSetting(option));
  }
  return all;
}

}  // namespace

const std::vector<JobSetting>& JobSettings() {
  static const std::vector<JobSetting> kSettings = AllSettings();
  return kSettings;
}

}  // namespace volery::cli
