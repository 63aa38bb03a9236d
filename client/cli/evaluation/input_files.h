// The templates and links that each evaluation's folder starts with.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_INPUT_FILES_H_
#define VOLERY_CLIENT_CLI_EVALUATION_INPUT_FILES_H_

#include <filesystem>
#include <map>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cli/evaluation/template.h"
#include "client/cli/job/command.h"
#include "volery/v1/problem.pb.h"

namespace volery::cli {

class InputFiles {
 public:
  struct Entry {
    enum class Kind { kTemplate, kLink, kFolder };

    Kind kind;
    std::filesystem::path source;
    Template text = {};
    std::filesystem::perms permissions = {};
  };

  // Reads the templates, once for the whole run. A folder among them stands for
  // all that is in it. Names that could reach outside an evaluation's folder,
  // by themselves or through a link, are refused.
  static absl::StatusOr<InputFiles> Load(const Command& command,
                                         const v1::Problem& problem);

  // OUT_OF_RANGE if a value is too wide for its format.
  absl::Status WriteTo(const std::filesystem::path& folder,
                       const Filling& filling) const;

  // The entry that is `name`, or the link or template that `name` is beneath.
  const Entry* Find(const std::filesystem::path& name) const;

  // By name inside the folder.
  const std::map<std::filesystem::path, Entry>& entries() const {
    return entries_;
  }

 private:
  absl::Status AddTemplates(const std::filesystem::path& name,
                            const std::filesystem::path& source,
                            const v1::Problem& problem);
  absl::Status Add(const std::filesystem::path& name, Entry entry);

  std::map<std::filesystem::path, Entry> entries_;
  size_t bytes_ = 0;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_INPUT_FILES_H_
