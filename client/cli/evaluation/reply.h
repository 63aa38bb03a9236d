// Finds the value and the constraints in what a command printed.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_REPLY_H_
#define VOLERY_CLIENT_CLI_EVALUATION_REPLY_H_

#include <cstdint>
#include <string_view>

#include "volery/objective.h"

namespace volery::cli {

struct ExpectedReply {
  int64_t id = 0;
  // If so and both counts are 0, only JSON can say how many there are.
  bool constrained = false;
  int constraints = 0;
  int equalities = 0;
};

struct Reply {
  Outcome outcome;
  // Whether the command did answer for the point, if only with a failure.
  bool understood = true;
};

// Reads a JSON object with `fval` or `failure` on the last line, or else the
// last numbers: the value, the inequalities, the equalities. A failure's reason
// is a phrase whose subject is the command, such as "printed no number".
Reply ReadReply(std::string_view output, const ExpectedReply& expected);

// Whether a persistent command means this line as a reply rather than as a log:
// it is a JSON object with `fval` or `failure`, or has nothing but numbers.
bool IsReply(std::string_view line);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_REPLY_H_
