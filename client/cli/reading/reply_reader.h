// Finds the outcome of one evaluation in what its command writes.

#ifndef VOLERY_CLIENT_CLI_READING_REPLY_READER_H_
#define VOLERY_CLIENT_CLI_READING_REPLY_READER_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/reading/json_reply.h"
#include "client/cli/reading/pattern.h"
#include "client/cli/reading/reply_format.h"
#include "client/cli/reading/source.h"

namespace volery::cli {

class ReplyReader {
 public:
  // From the name of each file in the format to its path.
  using Paths = std::map<std::string, std::string>;

  // `format` must outlive the reader.
  ReplyReader(const ReplyFormat& format, int64_t id);

  // Takes standard output as plain text, in whole lines but for the last.
  void Add(std::string_view lines);

  // The reports since the last call. Each has a step, above the one before.
  std::vector<Progress> TakeReports();

  // Whether a persistent command has printed its reply.
  bool has_reply() const { return reply_count_ > 0; }
  // The last line of a persistent command that was neither reply nor report,
  // and the first such that looked like JSON.
  const std::string& ignored_line() const { return ignored_line_; }
  const std::string& ignored_json() const { return ignored_json_; }

  // The end of standard output.
  std::string_view output() const {
    return sources_.at(kStandardOutput).tail();
  }

  // Call once, when the command has ended or replied.
  Reply Finish(const Paths& paths = {});

  // After Finish: the attributes that were not found.
  const std::vector<std::string>& missing() const { return missing_; }

 private:
  void AddPersistentLine(std::string_view line);
  bool IsReplyLine(std::string_view line) const;
  // Returns whether `lines` had any.
  bool FindReports(std::string_view lines);
  void AddReport(Progress report);

  absl::StatusOr<Source*> Open(const std::string& name, const Paths& paths);
  absl::StatusOr<Reply> ReadUnpicked(const Paths& paths);
  absl::StatusOr<Reply> ReadPicked(const Paths& paths);
  void PickAttributes(const Paths& paths, Outcome& outcome);

  const ReplyFormat& format_;
  const int64_t id_;
  std::map<std::string, Source> sources_;
  std::optional<PatternSearch> report_search_;
  std::vector<Progress> reports_;
  std::optional<double> last_step_;
  int64_t reply_count_ = 0;
  std::string ignored_line_;
  std::string ignored_json_;
  std::vector<std::string> missing_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_READING_REPLY_READER_H_
