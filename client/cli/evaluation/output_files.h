// The files from which an evaluation's values are read. Each must come from
// that evaluation, or its values would be another point's.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_OUTPUT_FILES_H_
#define VOLERY_CLIENT_CLI_EVALUATION_OUTPUT_FILES_H_

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <tuple>

#include "absl/status/status.h"
#include "client/cli/evaluation/input_files.h"
#include "client/cli/job/command.h"
#include "client/cli/reading/reply_format.h"

namespace volery::cli {

// Refuses a file that several of `jobs` evaluations would write at once.
absl::Status CheckOutputFiles(const ReplyFormat& format, const Command& command,
                              const InputFiles& inputs, int jobs);

class OutputFiles {
 public:
  // Notes how the files are before the command runs in `folder`.
  OutputFiles(const ReplyFormat& format, const std::filesystem::path& folder,
              int64_t id);

  // From name to path, for those that have been written since.
  std::map<std::string, std::string> Written() const;

 private:
  // The inode, the size, and the time of the last change in nanoseconds.
  using Version = std::tuple<uint64_t, int64_t, int64_t>;

  static std::optional<Version> VersionOf(const std::string& path);

  struct File {
    std::string path;
    std::optional<Version> before;
  };

  std::map<std::string, File> files_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_OUTPUT_FILES_H_
