#include "client/cli/evaluation/launcher.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <set>
#include <thread>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/cli/evaluation/folder.h"
#include "client/cli/job/value.h"
#include "common/status_macros.h"
#include "proto/format/json.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

namespace fs = std::filesystem;

constexpr int kMostStarts = 200;
constexpr std::chrono::milliseconds kStartInterval(5);
constexpr size_t kMostNamesShown = 10;

bool IsProgram(const fs::path& path) {
  std::error_code ignored;
  return access(path.c_str(), X_OK) == 0 && !fs::is_directory(path, ignored);
}

absl::Status CheckProgram(const std::string& program, const fs::path& folder) {
  std::error_code ignored;
  const bool is_here = fs::exists(folder / program, ignored);
  std::string cause =
      is_here ? "it is not executable" : "there is no such file";
  if (absl::StrContains(program, '/')) {
    if (IsProgram(folder / program)) return absl::OkStatus();
  } else {
    const char* path = std::getenv("PATH");
    for (const auto entry : absl::StrSplit(path ? path : "/usr/bin", ':')) {
      if (IsProgram(folder / std::string(entry) / program)) {
        return absl::OkStatus();
      }
    }
    cause = "it is not on PATH";
    if (is_here) absl::StrAppend(&cause, "; did you mean ./", program, "?");
  }
  return absl::InvalidArgumentError(
      absl::StrCat("cannot run ", program, ": ", cause));
}

// Names that would clash are empty, so that none has another's value.
std::vector<std::string> EnvironmentNames(std::vector<std::string> names) {
  std::map<std::string, int> uses;
  for (std::string& name : names) {
    std::ranges::replace_if(
        name, [](char letter) { return !absl::ascii_isalnum(letter); }, '_');
    name.insert(0, "VOLERY_X_");
    ++uses[name];
  }
  for (std::string& name : names) {
    if (uses[name] > 1) name.clear();
  }
  return names;
}

absl::Status CheckDirectory(const Command& command) {
  const std::string& directory = command.directory;
  const size_t id = directory.find("{id}");
  if (id == std::string::npos) {
    std::error_code ignored;
    if (directory.empty() || fs::is_directory(directory, ignored)) {
      return absl::OkStatus();
    }
    return absl::InvalidArgumentError(absl::StrCat(
        "the directory ", directory, " does not exist",
        absl::StrContains(directory, '{') ? "; only {id} is filled in" : ""));
  }
  if (StaysInside(directory.substr(id))) return absl::OkStatus();
  return absl::InvalidArgumentError("directory cannot have .. after {id}");
}

// A choice such as "../a" would lead out of the folder.
absl::Status CheckPaths(const Command& command, const v1::Problem& problem) {
  if (!command.has_own_folders() && command.value_file.empty()) {
    return absl::OkStatus();
  }
  for (const std::string& path : {command.directory, command.value_file}) {
    for (const std::string& name : format::VariableNames(problem)) {
      if (name != "id" && absl::StrContains(path, "{" + name + "}")) {
        return absl::InvalidArgumentError(absl::StrCat(
            path, " has {", name, "}, but only {id} is filled in a path"));
      }
    }
  }
  return absl::OkStatus();
}

absl::Status CheckPersistent(const Command& command) {
  if (command.input == Command::Input::kNone) {
    return absl::InvalidArgumentError(
        "stdin is none, but a persistent command gets its points there");
  }
  if (!command.has_own_folders()) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "a persistent command serves many points, so it cannot have templates, "
      "links or an {id} in its directory");
}

// Such as --gamma={gamma} or -g{gamma}, but not -{gamma}.
bool IsOption(const std::string& argument) {
  return argument.starts_with("--") ||
         (argument.starts_with('-') && absl::ascii_isalpha(argument[1]));
}

}  // namespace

absl::StatusOr<Launcher> Launcher::Create(const Command& command,
                                          const v1::Problem& problem) {
  if (command.persistent) VOLERY_RETURN_IF_ERROR(CheckPersistent(command));
  if (command.keep_folders && !command.has_own_folders()) {
    return absl::InvalidArgumentError(
        "keep_folders needs templates, links or an {id} in directory");
  }
  VOLERY_RETURN_IF_ERROR(CheckDirectory(command));
  VOLERY_RETURN_IF_ERROR(CheckPaths(command, problem));
  Launcher launcher;
  launcher.command_ = command;
  launcher.names_ = format::VariableNames(problem);
  launcher.environment_names_ = EnvironmentNames(launcher.names_);
  VOLERY_RETURN_IF_ERROR(launcher.ParseWords(problem));
  VOLERY_ASSIGN_OR_RETURN(launcher.files_, InputFiles::Load(command, problem));
  VOLERY_RETURN_IF_ERROR(launcher.FindProgram());
  return launcher;
}

absl::Status Launcher::ParseWords(const v1::Problem& problem) {
  const auto parse = [&](const std::string& text) {
    absl::StatusOr<Template> parsed = Template::ParseWord(text, problem);
    if (parsed.ok() && parsed->has_placeholders() && command_.persistent) {
      parsed = absl::InvalidArgumentError(
          "a persistent command gets its points on standard input, so it "
          "cannot have a placeholder: " +
          text);
    }
    return parsed;
  };
  for (const std::string& text : command_.arguments) {
    VOLERY_ASSIGN_OR_RETURN(arguments_.emplace_back(), parse(text));
  }
  for (const auto& [name, text] : command_.env) {
    VOLERY_ASSIGN_OR_RETURN(env_[name], parse(text));
  }
  return absl::OkStatus();
}

// ./simulate is the evaluation's own copy if it has one, and else the job's.
absl::Status Launcher::FindProgram() {
  const std::string& program = command_.arguments[0];
  const fs::path base = command_.base();
  const bool is_path = absl::StrContains(program, '/');
  if (const InputFiles::Entry* own = is_path ? files_.Find(program) : nullptr) {
    if (own->kind == InputFiles::Entry::Kind::kLink) return absl::OkStatus();
    return CheckProgram(fs::path(".") / own->source, "");
  }
  if (command_.has_own_folders()) {
    std::error_code ignored;
    program_folder_ = fs::current_path(ignored) / base;
  }
  if (arguments_[0].has_placeholders()) return absl::OkStatus();
  return CheckProgram(program, base);
}

absl::StatusOr<std::vector<std::string>> Launcher::Arguments(
    const Filling& filling) const {
  std::vector<std::string> words;
  for (size_t i = 0; i < arguments_.size(); ++i) {
    const Template& argument = arguments_[i];
    if (argument.is_all_values()) {
      std::ranges::move(filling.Texts(), std::back_inserter(words));
    } else if (i == 0 || !IsOption(command_.arguments[i]) ||
               !argument.IsInactive(filling)) {
      VOLERY_ASSIGN_OR_RETURN(words.emplace_back(), argument.Fill(filling));
    }
  }
  if (!program_folder_.empty() && absl::StrContains(words[0], '/')) {
    if (words[0].starts_with("./")) words[0].erase(0, 2);
    words[0] = fs::path(program_folder_) / words[0];
  }
  return words;
}

absl::StatusOr<std::map<std::string, std::string>> Launcher::Env(
    const Filling& filling) const {
  std::map<std::string, std::string> env;
  for (const auto& [name, value] : env_) {
    if (value.IsInactive(filling)) continue;
    VOLERY_ASSIGN_OR_RETURN(env[name], value.Fill(filling));
  }
  return env;
}

absl::StatusOr<std::vector<std::string>> Launcher::Environment(
    const Filling& filling, const std::string& session) const {
  VOLERY_ASSIGN_OR_RETURN(auto added, Env(filling));
  std::set<std::string> ours = {"VOLERY_SESSION"};
  for (const auto& [name, value] : env_) ours.insert(name);
  added.emplace("VOLERY_SESSION", session);
  if (!filling.x.empty()) added.emplace("VOLERY_ID", absl::StrCat(filling.id));
  const std::vector<std::string> values = filling.Texts();
  for (size_t i = 0; i < values.size(); ++i) {
    const std::string& name = environment_names_[i];
    ours.insert(name);
    if (!name.empty() && filling.active[i]) added.emplace(name, values[i]);
  }
  std::vector<std::string> environment = internal::Environment();
  std::erase_if(environment, [&](const std::string& entry) {
    const std::string name = entry.substr(0, entry.find('='));
    return added.contains(name) || ours.contains(name);
  });
  for (const auto& [name, value] : added) {
    environment.push_back(absl::StrCat(name, "=", value));
  }
  return environment;
}

std::string Launcher::Input(const Filling& filling) const {
  switch (command_.input) {
    case Command::Input::kJson:
      return format::JsonObject()
                 .Add("id", absl::StrCat(filling.id))
                 .Add("x", format::PointJson(filling.problem, filling.x))
                 .str() +
             "\n";
    case Command::Input::kText:
      return absl::StrJoin(filling.Texts(), " ") + "\n";
    default:
      return "";
  }
}

absl::StatusOr<std::unique_ptr<Process>> Launcher::Start(
    const Filling& filling, const std::string& session,
    const std::string& folder) const {
  VOLERY_ASSIGN_OR_RETURN(const auto arguments, Arguments(filling));
  VOLERY_ASSIGN_OR_RETURN(const auto environment,
                          Environment(filling, session));
  auto process = Process::Start(arguments, environment, folder);
  const auto failed_with = [&](int error) {
    return process.status().code() == absl::ErrnoToStatusCode(error);
  };
  // A program that was just written stays busy for as long as another job's
  // child, between its fork and its exec, holds the file open.
  for (int starts = 1; failed_with(ETXTBSY) && starts < kMostStarts; ++starts) {
    std::this_thread::sleep_for(kStartInterval);
    process = Process::Start(arguments, environment, folder);
  }
  // The program itself was found before the run, so its interpreter is missing.
  if (failed_with(ENOENT) || failed_with(ENOEXEC)) {
    return absl::InvalidArgumentError(absl::StrCat(
        process.status().message(),
        "; a script needs a valid #! line, with no carriage return"));
  }
  return process;
}

bool Launcher::Uses(int variable) const {
  const auto uses = [&](const Template& text) { return text.Uses(variable); };
  return std::ranges::any_of(arguments_, uses) ||
         std::ranges::any_of(env_, [&](auto& e) { return uses(e.second); }) ||
         std::ranges::any_of(files_.entries(),
                             [&](auto& e) { return uses(e.second.text); });
}

std::string Launcher::UnusedVariables() const {
  if (command_.templates.empty()) return "";
  std::vector<std::string> others;
  for (const auto& [name, entry] : files_.entries()) {
    others.insert(others.end(), entry.text.other_names().begin(),
                  entry.text.other_names().end());
  }
  std::vector<std::string> unused;
  for (size_t i = 0; i < names_.size() && unused.size() < kMostNamesShown;
       ++i) {
    if (Uses(i)) continue;
    const std::string near = NearestName(names_[i], others);
    unused.push_back(
        absl::StrCat("{", names_[i], "}",
                     near.empty() ? "" : " (is {" + near + "} meant?)"));
  }
  if (unused.empty()) return "";
  return "no template or argument has " + absl::StrJoin(unused, ", ");
}

std::string Launcher::FileLeftBehind() const {
  if (!command_.has_own_folders()) return "";
  for (size_t i = 1; i < arguments_.size(); ++i) {
    const std::string& name = command_.arguments[i];
    std::error_code ignored;
    if (fs::path(name).is_relative() && files_.Find(name) == nullptr &&
        fs::is_regular_file(fs::path(command_.base()) / name, ignored)) {
      return "each evaluation runs in a folder of its own; if the command "
             "reads " +
             name + ", list it under links";
    }
  }
  return "";
}

}  // namespace volery::cli
