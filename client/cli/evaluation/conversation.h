// Gives a running command one point, and hears it out.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_CONVERSATION_H_
#define VOLERY_CLIENT_CLI_EVALUATION_CONVERSATION_H_

#include <optional>
#include <string_view>

#include "absl/status/statusor.h"
#include "client/cli/evaluation/process.h"
#include "client/cli/reading/reply_reader.h"
#include "volery/objective.h"

namespace volery::cli {

struct Conversation {
  Process& process;
  ReplyReader& reader;
  const EvaluationContext& context;
  std::string_view input;
  double timeout;  // Seconds.
};

// These pass reports on as they come, and return the outcome if it is not for
// the reader to find: a failure of the process, or a stop. They return
// CANCELLED if the context asks them to give up.

// The process has ended afterwards.
absl::StatusOr<std::optional<Outcome>> AwaitExit(const Conversation& talk);

// For a persistent command. One that waits for another point without having
// replied has its input closed, which makes it end, and fails. So
// does one that is merely idle for `idle_patience` seconds after a line that is
// no reply, which is all that can be told of an event loop; if that one was at
// work after all, its reply counts. Either sets `was_stuck`.
absl::StatusOr<std::optional<Outcome>> AwaitReply(const Conversation& talk,
                                                  double idle_patience,
                                                  bool& was_stuck);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_CONVERSATION_H_
