// One thing that a command writes, its standard output or a file, read once in
// bounded memory for everything that is sought in it.

#ifndef VOLERY_CLIENT_CLI_READING_SOURCE_H_
#define VOLERY_CLIENT_CLI_READING_SOURCE_H_

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cli/job/value.h"
#include "client/cli/reading/last_numbers.h"
#include "client/cli/reading/pattern.h"
#include "client/cli/reading/reply_format.h"
#include "volery/objective.h"

namespace volery::cli {

// An error's message is a phrase whose subject is the command.
class Source {
 public:
  // Serves the selectors whose file is `name`. `format` must outlive it.
  Source(const ReplyFormat& format, std::string name);

  // Either Add plain text and then Finish, or ReadFile.
  void Add(std::string_view text);
  void Finish();
  absl::Status ReadFile(const std::string& path);

  // The end of the text.
  std::string_view tail() const { return tail_; }

  absl::StatusOr<Numbers> NumbersFor(const Selector& selector);
  std::optional<Outcome::Attribute> AttributeFor(const Selector& selector);

 private:
  const Value* FindKey(const std::string& key);
  absl::StatusOr<Numbers> MatchedNumbers(const Selector& selector);
  absl::StatusOr<Numbers> KeyedNumbers(const std::string& key);
  // "printed " or "wrote to FILE ", and then `what`.
  absl::Status Error(const std::string& what) const;

  std::string name_;
  std::map<const Selector*, PatternSearch> searches_;
  std::string tail_;
  bool is_cut_ = false;
  bool is_parsed_ = false;
  std::optional<Value> document_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_READING_SOURCE_H_
