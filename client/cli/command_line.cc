#include "client/cli/command_line.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/cli/output/terminal.h"
#include "client/cpp/utf8.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

using Words = std::vector<std::string>;

constexpr int kHelpColumn = 32;
constexpr size_t kHelpWidth = 80 - kHelpColumn;
constexpr char kSummary[] =
    "Particle swarm optimization of functions and programs.";
constexpr char kExamples[] =
    "volery run --function rastrigin --nvars 10 --display iter\n"
    "volery run --lb=-5,-5 --ub=5,5 -- ./simulate {x1} {x2}\n"
    "volery run --help";

std::string Wrap(const std::string& text) {
  std::string wrapped;
  size_t column = 0;
  for (const auto word : absl::StrSplit(text, ' ', absl::SkipEmpty())) {
    const bool fits = column + 1 + word.size() <= kHelpWidth;
    absl::StrAppend(&wrapped, column == 0 ? "" : fits ? " " : "\n", word);
    column = (fits && column > 0 ? column + 1 : 0) + word.size();
  }
  return wrapped;
}

std::string Footer(const std::string& examples) {
  return "Examples:\n  " + absl::StrReplaceAll(examples, {{"\n", "\n  "}}) +
         "\n\nExit codes: 0 finished, 1 failure, 2 bad input, 130 interrupted.";
}

template <typename Items>
Words Names(const Items& items, const std::string& prefix = "") {
  Words names;
  for (const auto& item : items) names.push_back(prefix + item.name);
  return names;
}

// Rewrites each flag as --name=value under its own name. That lets in MATLAB's
// spellings and values that start with a minus.
absl::StatusOr<Words> Normalize(const Subcommand& subcommand,
                                const Words& words) {
  Words normal;
  for (auto word = words.begin(); word != words.end(); ++word) {
    if (!word->starts_with("--") || *word == "--help") {
      normal.push_back(*word);
      continue;
    }
    auto [name, value] = std::pair<std::string, std::string>(
        absl::StrSplit(*word, absl::MaxSplits('=', 1)));
    const auto flag = std::ranges::find_if(
        subcommand.flags,
        [&, &name = name](auto& f) { return f.Matches(name); });
    if (flag == subcommand.flags.end()) {
      return absl::InvalidArgumentError(
          absl::StrCat(subcommand.name, " has no flag ", name,
                       DidYouMean(name, Names(subcommand.flags, "--"))));
    }
    const bool is_switch = flag->value_name.empty();
    if (name == *word) {
      const std::string next = word + 1 == words.end() ? "--" : word[1];
      const bool takes_next = is_switch ? next == "on" || next == "off" ||
                                              next == "true" || next == "false"
                                        : !next.starts_with("--");
      value = takes_next ? *++word : is_switch ? "true" : "";
    }
    if (value.empty()) {
      return absl::InvalidArgumentError(name + " needs a value");
    }
    if (is_switch) {
      VOLERY_ASSIGN_OR_RETURN(const bool on,
                              Value::FromFlag(flag->name, value).Bool());
      value = on ? "true" : "false";
    }
    normal.push_back(absl::StrCat("--", flag->name, "=", value));
  }
  return normal;
}

// Takes the operands out of `words`, but for the session's id. CLI11 would take
// -inf for a flag, and split a word in brackets.
Words TakeOperands(const Subcommand& subcommand, Words& words) {
  Words flags;
  Words operands;
  bool only_operands = false;
  for (const std::string& word : words) {
    if (word == "--" && !std::exchange(only_operands, true)) continue;
    const bool is_flag = !only_operands && word.starts_with('-') &&
                         word != "-" && !ParseDouble(word);
    (is_flag ? flags : operands).push_back(word);
  }
  words = std::move(flags);
  if (subcommand.takes_session && !operands.empty()) {
    words.insert(words.end(), {"--", operands.front()});
    operands.erase(operands.begin());
  }
  return operands;
}

void DeclarePositionals(const Subcommand& subcommand, Arguments& arguments,
                        CLI::App& app) {
  if (subcommand.takes_session) {
    app.add_option("SESSION", arguments.session, "The session's id.")
        ->required()
        ->type_name("");
  }
  if (subcommand.takes_job_file) {
    app.add_option("JOB", arguments.job_file,
                   Wrap("A job file in YAML or JSON. Flags override its keys."))
        ->type_name("");
  }
}

CLI::Option* Declare(const Flag& flag, CLI::App& app) {
  std::string names = "--" + flag.name;
  if (flag.letter != 0) names += std::string(",-") + flag.letter;
  const std::string help = Wrap(flag.help);
  CLI::Option* option = flag.value_name.empty()
                            ? app.add_flag(names, help)
                            : app.add_option(names, CLI::callback_t(), help)
                                  ->type_name(flag.value_name);
  return option->group(flag.group)->take_all();
}

void Describe(const std::string& examples, CLI::App& app) {
  app.set_help_flag("-h,--help", "Show this help.")->group("Flags");
  app.footer(Footer(examples));
  app.get_formatter()->column_width(kHelpColumn);
  app.get_formatter()->label("OPTIONS", "FLAGS");
}

absl::Status RunSubcommand(const Subcommand& subcommand, Words words) {
  Arguments arguments;
  const auto dashes = std::ranges::find(words, "--");
  if (subcommand.takes_command && dashes != words.end()) {
    arguments.command.assign(dashes + 1, words.end());
    words.erase(dashes, words.end());
  }
  // For the others, "--" comes before an id that starts with a dash.
  const auto operands = std::ranges::find(words, "--");
  VOLERY_ASSIGN_OR_RETURN(Words normal,
                          Normalize(subcommand, {words.begin(), operands}));
  normal.insert(normal.end(), operands, words.end());
  if (!subcommand.operands.empty()) {
    arguments.operands = TakeOperands(subcommand, normal);
  }

  CLI::App app(subcommand.summary, "volery " + subcommand.name);
  std::vector<CLI::Option*> options;
  options.reserve(subcommand.flags.size());
  for (const Flag& flag : subcommand.flags) {
    options.push_back(Declare(flag, app));
  }
  Describe(subcommand.examples, app);
  DeclarePositionals(subcommand, arguments, app);
  try {
    std::ranges::reverse(normal);
    app.parse(normal);
  } catch (const CLI::CallForHelp&) {
    std::string help = app.help();
    const std::string rest =
        subcommand.takes_command ? "[-- COMMAND...]" : subcommand.operands;
    if (!rest.empty()) {
      help.insert(help.find('\n', help.find("Usage:")), " " + rest);
    }
    Print(help);
    return absl::OkStatus();
  } catch (const CLI::ExtrasError& error) {
    return absl::InvalidArgumentError(absl::StrCat(
        error.what(),
        subcommand.takes_command ? "; put -- before a command" : ""));
  } catch (const CLI::ParseError& error) {
    return absl::InvalidArgumentError(absl::StrCat(
        error.what(), "; see volery ", subcommand.name, " --help"));
  }
  for (size_t i = 0; i < options.size(); ++i) {
    for (const std::string& text : options[i]->results()) {
      arguments.flags.push_back(
          Value::FromFlag(subcommand.flags[i].name, text));
    }
  }
  std::string id = arguments.session + arguments.Text("session");
  // The operands of a subcommand with no one session are several.
  if (!subcommand.takes_session) id += absl::StrJoin(arguments.operands, " ");
  if (id != internal::ToValidUtf8(id)) {
    return absl::InvalidArgumentError("the session's id is not UTF-8");
  }
  return subcommand.run(arguments);
}

std::string Overview(const std::vector<Subcommand>& subcommands) {
  CLI::App app(kSummary, "volery");
  Describe(kExamples, app);
  app.set_version_flag("--version", VOLERY_VERSION, "Show the version.")
      ->group("Flags");
  app.get_formatter()->column_width(14);
  app.require_subcommand(1);
  for (const Subcommand& subcommand : subcommands) {
    const std::string& summary = subcommand.summary;
    app.add_subcommand(subcommand.name, summary.substr(0, summary.find('\n')));
  }
  return app.help();
}

}  // namespace

const Value* Arguments::Find(const std::string& name) const {
  const auto found =
      std::find_if(flags.rbegin(), flags.rend(),
                   [&](const Value& flag) { return flag.key == "--" + name; });
  return found == flags.rend() ? nullptr : &*found;
}

std::string Arguments::Text(const std::string& name) const {
  const Value* flag = Find(name);
  return flag == nullptr ? "" : flag->text;
}

bool Arguments::IsOn(const std::string& name) const {
  return Text(name) == "true";
}

absl::Status RunCommandLine(const std::vector<Subcommand>& subcommands,
                            Words words) {
  if (words.empty()) {
    PrintToStderr(Overview(subcommands));
    return absl::InvalidArgumentError("name a subcommand");
  }
  if (words[0] == "help") words[0] = "--help";
  // Flags may come before the subcommand.
  for (auto word = words.begin(); word != words.end(); ++word) {
    const auto found = std::ranges::find(subcommands, *word, &Subcommand::name);
    if (found != subcommands.end()) {
      words.erase(word);
      return RunSubcommand(*found, std::move(words));
    }
    if (!words[0].starts_with('-')) break;
  }
  if (words[0] == "--help" || words[0] == "-h") {
    Print(Overview(subcommands));
  } else if (words[0] == "--version") {
    Print("volery " VOLERY_VERSION "\n");
  } else {
    const std::string hint = DidYouMean(words[0], Names(subcommands));
    return absl::InvalidArgumentError(
        absl::StrCat(words[0], " is not a subcommand",
                     hint.empty() ? "; see volery --help" : hint));
  }
  return absl::OkStatus();
}

}  // namespace volery::cli
