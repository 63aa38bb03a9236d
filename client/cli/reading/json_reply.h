// What a command says in JSON: replies, reports, and values under keys.

#ifndef VOLERY_CLIENT_CLI_READING_JSON_REPLY_H_
#define VOLERY_CLIENT_CLI_READING_JSON_REPLY_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/job/value.h"
#include "volery/objective.h"

namespace volery::cli {

// A failure's reason is a phrase whose subject is the command, such as "printed
// no number".
struct Reply {
  static Reply Garbled(std::string reason);

  Outcome outcome;
  // Whether the command did answer for the point, if only with a failure.
  bool understood = true;
  // The line that has the first value.
  std::string line = {};
};

// An intermediate value. With no step, it follows the one before.
struct Progress {
  double value = 0;
  std::optional<double> step;
};

// The object that ends `text`, on one line or several. Python's way of
// printing a dict is understood too.
std::optional<Value> FinalObject(std::string_view text);

// The last object or array that begins a line of `text`, whatever follows it.
std::optional<Value> LastDocument(std::string_view text);

// What is under a path such as loss, runs.0.loss, runs[0].loss or /runs/0/loss.
const Value* FindPath(const Value& root, std::string_view path);

// A scalar, or the items of a list. What is not a number, such as null, is NaN.
std::vector<double> NumbersOf(const Value& value);

// A scalar with the type that it was written in.
std::optional<Outcome::Attribute> AttributeOf(const Value& value);

// Whether `object` has `fval`, `fvals`, `failure` or an objective's name.
bool IsReply(const Value& object, const std::vector<std::string>& objectives);

// The failure that `object` reports, or that it is if it has an id but not
// `id`.
std::optional<Reply> ReadRefusal(const Value& object,
                                 std::optional<int64_t> id);

// Reads an object for which IsReply holds. `objectives` is empty for a single
// one. Other keys become attributes.
Reply ReadReply(const Value& object, int64_t id,
                const std::vector<std::string>& objectives);

// Reads a line such as {"report": 0.25, "step": 3}.
std::optional<Progress> ReadProgress(std::string_view line);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_READING_JSON_REPLY_H_
