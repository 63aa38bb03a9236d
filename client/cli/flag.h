// The description of a flag, which may also be a key of job files.

#ifndef VOLERY_CLIENT_CLI_FLAG_H_
#define VOLERY_CLIENT_CLI_FLAG_H_

#include <string>
#include <vector>

namespace volery::cli {

struct Flag {
  // In kebab case, without the dashes in front.
  std::string name;
  // What the help calls its value. Empty for a switch.
  std::string value_name;
  std::string help;
  std::string group = "Flags";
  // Other names that are understood, but not shown.
  std::vector<std::string> aliases = {};
  char letter = 0;

  // Whether `spelling` is its name or an alias, in any case style.
  bool Matches(const std::string& spelling) const;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_FLAG_H_
