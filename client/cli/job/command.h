// An external program as the objective, as a job describes it.

#ifndef VOLERY_CLIENT_CLI_JOB_COMMAND_H_
#define VOLERY_CLIENT_CLI_JOB_COMMAND_H_

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace volery::cli {

// Where something is in what a command writes.
struct Pick {
  // Of its objective or attribute. Empty if it goes by position.
  std::string name = {};
  // One of the two: a regular expression, or a path of keys into JSON.
  std::string pattern = {};
  std::string key = {};
  // Empty for the job's `value_file`, or else standard output, which is "-".
  std::string file = {};
  // For an inequality: the limits of the number. With neither, `upper` is 0.
  std::optional<double> lower = {};
  std::optional<double> upper = {};
  // For an equality: what the number should be.
  double target = 0;
};

struct Command {
  enum class Input { kJson, kText, kNone };
  enum class Keep { kBest, kAll, kNone };
  // From a name inside an evaluation's folder to the path of its source.
  using Files = std::map<std::string, std::string>;

  bool has_id_in_directory() const {
    return directory.find("{id}") != std::string::npos;
  }
  bool has_own_folders() const {
    return !templates.empty() || !links.empty() || has_id_in_directory();
  }
  // Where the command runs, or would if evaluations had no folders of their
  // own.
  const std::string& base() const {
    return directory.empty() || has_id_in_directory() ? home : directory;
  }

  std::vector<std::string> arguments;
  std::map<std::string, std::string> env;
  Input input = Input::kJson;
  bool persistent = false;
  std::optional<double> timeout;

  // The folder of the job file that names the command. Empty for this one.
  std::string home;
  std::string directory;
  Files templates;
  Files links;
  std::optional<Keep> keep_folders;

  int constraints = 0;
  int equalities = 0;
  // With no `values`, the last numbers or a reply in JSON are read.
  std::vector<Pick> values;
  std::string value_file;
  std::vector<Pick> constraint_picks;
  std::vector<Pick> equality_picks;
  std::vector<Pick> attributes;
  std::string report;  // A regular expression.
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_COMMAND_H_
