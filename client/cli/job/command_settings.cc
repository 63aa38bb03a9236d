#include "client/cli/job/command_settings.h"

#include <filesystem>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

namespace fs = std::filesystem;
using Kind = Value::Kind;

// Splits at blanks outside quotes. What only a shell could do is refused.
absl::StatusOr<std::vector<std::string>> SplitWords(const std::string& line) {
  std::vector<std::string> words;
  bool in_word = false;
  char quote = 0;
  for (const char letter : line) {
    if (quote == 0 && absl::ascii_isspace(letter)) {
      in_word = false;
      continue;
    }
    if (!std::exchange(in_word, true)) words.emplace_back();
    if (quote == 0 && absl::StrContains("|&;<>$`\\", letter)) {
      return absl::InvalidArgumentError(absl::StrCat(
          "the command has ", std::string(1, letter),
          ", but no shell runs it; quote that, or write [sh, -c, \"...\"]"));
    }
    if (quote == 0 && (letter == '"' || letter == '\'')) {
      quote = letter;
    } else if (letter == quote) {
      quote = 0;
    } else {
      words.back() += letter;
    }
  }
  if (quote != 0) {
    return absl::InvalidArgumentError("the command has an unclosed quote");
  }
  return words;
}

// YAML reads an unquoted {name} as a map with one key and no value.
absl::StatusOr<std::string> Word(const Value& value) {
  if (value.kind == Kind::kMap && value.items.size() == 1 &&
      value.items[0].kind == Kind::kNull) {
    return "{" + value.items[0].key + "}";
  }
  return value.Text();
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
    VOLERY_ASSIGN_OR_RETURN(job.command.env[entry.key], Word(entry));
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

// A file keeps its path, unless that leaves the job's folder.
std::string NameInFolder(const std::string& text) {
  fs::path path = fs::path(text).lexically_normal();
  if (!path.has_filename()) path = path.parent_path();
  const bool leaves = path.is_absolute() || path.string().starts_with("../");
  return leaves ? path.filename() : path;
}

absl::Status AddFile(const Value& value, const std::string& name,
                     const Job& job, Command::Files& files) {
  VOLERY_ASSIGN_OR_RETURN(const std::string source, PathOf(value, job));
  if (files.emplace(name, source).second) return absl::OkStatus();
  return value.Error(absl::StrCat(
      "two files would be called ", name,
      " in an evaluation's folder; name them, as in {NAME: SOURCE}"));
}

// Paths, or maps from names in the folder to paths.
absl::Status SetFiles(const Value& value, const Job& job,
                      Command::Files& files) {
  files.clear();
  for (const Value& item : value.AsList()) {
    if (item.kind != Kind::kMap) {
      VOLERY_RETURN_IF_ERROR(
          AddFile(item, NameInFolder(item.text), job, files));
    }
    for (const Value& entry : item.items) {
      VOLERY_RETURN_IF_ERROR(AddFile(entry, entry.key, job, files));
    }
  }
  return absl::OkStatus();
}

absl::Status SetKeep(const Value& value, Job& job) {
  VOLERY_ASSIGN_OR_RETURN(const size_t index,
                          value.OneOf({"best", "all", "none"}));
  job.command.keep_folders = static_cast<Command::Keep>(index);
  return absl::OkStatus();
}

}  // namespace

absl::Status SetCommand(const Value& value, Job& job) {
  std::vector<std::string>& arguments = job.command.arguments;
  if (value.kind == Kind::kScalar) {
    absl::StatusOr<std::vector<std::string>> words = SplitWords(value.text);
    if (!words.ok()) return value.Error(std::string(words.status().message()));
    arguments = *std::move(words);
  } else if (value.kind == Kind::kList) {
    for (const Value& item : value.items) {
      VOLERY_ASSIGN_OR_RETURN(arguments.emplace_back(), Word(item));
    }
  }
  if (arguments.empty()) return value.Expected("a program and its arguments");
  return absl::OkStatus();
}

std::vector<JobSetting> CommandSettings() {
  return {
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
      {{"directory", "DIR",
        "Where the command runs. With {id}, a new folder for each evaluation."},
       [](const Value& v, Job& job) {
         return Assign(job.command.directory, PathOf(v, job));
       }},
      {{"persistent", "",
        "Start the command once for each job, and exchange a line of JSON for "
        "each point."},
       [](const Value& v, Job& job) {
         return Assign(job.command.persistent, v.Bool());
       }},
      Repeatable({{.name = "templates",
                   .value_name = "FILE",
                   .help = "Run each evaluation in a new folder, with a copy "
                           "of this file in "
                           "which placeholders are filled in; may be repeated.",
                   .aliases = {"template"}},
                  [](const Value& v, Job& job) {
                    return SetFiles(v, job, job.command.templates);
                  }}),
      Repeatable(
          {{.name = "links",
            .value_name = "FILE",
            .help =
                "Put a link to this file or folder there too; may be repeated.",
            .aliases = {"link"}},
           [](const Value& v, Job& job) {
             return SetFiles(v, job, job.command.links);
           }}),
      {{"keep-folders", "WHICH",
        "best (the default): those of the best and the failed points. Or all, "
        "or none."},
       SetKeep},
  };
}

}  // namespace volery::cli
