#include "client/cli/job/job_settings.h"

#include <filesystem>
#include <string>
#include <utility>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/cli/job/command_settings.h"
#include "client/cli/job/objectives.h"
#include "client/cli/job/option_fields.h"
#include "client/cli/job/reading_settings.h"
#include "client/cli/job/variables.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

using Kind = Value::Kind;
using Part = JobSetting::Part;

constexpr int kMaxJobs = 4096;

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
  return Assign(job.initial_swarm, PathOf(value, job));
}

absl::Status SetKnown(const Value& value, Job& job) {
  job.known_files.clear();
  for (const Value& file : value.AsList()) {
    VOLERY_ASSIGN_OR_RETURN(job.known_files.emplace_back(), PathOf(file, job));
  }
  return absl::OkStatus();
}

absl::Status SetFunction(const Value& value, Job& job) {
  VOLERY_ASSIGN_OR_RETURN(const size_t index, value.OneOf(TestFunctionNames()));
  job.function = &TestFunctions()[index];
  if (value.is_flag()) job.command = {};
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
      Repeatable(
          {{"known", "FILE",
            "Points with their values, in CSV or as an export; may be "
            "repeated. "
            "They guide the search, and do not count against the budget."},
           SetKnown}),
      {{"objectives", "NAME:GOAL,...",
        "Several objectives, such as error:min,speed:max, or their number."},
       [](const Value& v, Job& job) { return ReadObjectives(v, job.problem); }},
  };
}

std::vector<JobSetting> ObjectiveSettings() {
  return {
      {{"function", "NAME",
        "A built-in test function in place of a command: " +
            absl::StrJoin(TestFunctionNames(), ", ") + "."},
       SetFunction},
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
  add(ConstraintSettings(), Part::kObjective, "Objective");
  add(ReadingSettings(), Part::kWorker, "Objective");
  add(EvaluationSettings(), Part::kWorker, "Evaluation");
  add(CommandSettings(), Part::kWorker, "Evaluation");
  add(DisplaySettings(), Part::kDisplay, "Output");
  add(FileSettings(), Part::kFileOnly, "");
  for (const OptionField& option : OptionFields()) {
    all.push_back(OptionSetting(option));
  }
  return all;
}

}  // namespace

JobSetting Repeatable(JobSetting setting) {
  setting.is_list = true;
  return setting;
}

absl::StatusOr<std::string> PathOf(const Value& value, const Job& job) {
  VOLERY_ASSIGN_OR_RETURN(std::string path, value.Text());
  if (value.is_flag()) return path;
  return (std::filesystem::path(job.folder) / path).string();
}

const std::vector<JobSetting>& JobSettings() {
  static const std::vector<JobSetting> kSettings = AllSettings();
  return kSettings;
}

}  // namespace volery::cli
