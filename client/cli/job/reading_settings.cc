#include "client/cli/job/reading_settings.h"

#include <re2/re2.h>

#include <algorithm>
#include <string>
#include <utility>

#include "common/status_macros.h"

namespace volery::cli {
namespace {

using Kind = Value::Kind;
using Keys = std::vector<std::string>;

constexpr int kMaxConstraints = 100'000;

// Text with none of the signs of a regular expression, such as runs[0].loss.
bool IsKey(const std::string& text) {
  static const RE2* const kKey =
      new RE2(R"((?:\$\.)?(?:[^\\()\[\]{}*+?^$|]|\[-?\d+\])+)");
  return RE2::FullMatch(text, *kKey);
}

absl::Status ReadPickEntry(const Value& entry, const Keys& limits, Pick& pick) {
  const std::string key = FoldName(entry.key);
  if (key == "pattern") return Assign(pick.pattern, entry.Text());
  if (key == "key") return Assign(pick.key, entry.Text());
  if (key == "file") return Assign(pick.file, entry.Text());
  if (std::ranges::count(limits, key) == 0) {
    Keys known = {"pattern", "key", "file"};
    known.insert(known.end(), limits.begin(), limits.end());
    return entry.UnknownKey(known);
  }
  if (key == "target") return Assign(pick.target, entry.Number());
  return Assign(key == "lower" ? pick.lower : pick.upper, entry.Number());
}

// Text, or a map that may also have the keys in `limits`.
absl::StatusOr<Pick> ReadPick(const Value& value, const Keys& limits = {}) {
  Pick pick;
  if (value.kind == Kind::kMap) {
    for (const Value& entry : value.items) {
      VOLERY_RETURN_IF_ERROR(ReadPickEntry(entry, limits, pick));
    }
  } else {
    VOLERY_ASSIGN_OR_RETURN(const std::string text, value.Text());
    (IsKey(text) ? pick.key : pick.pattern) = text;
  }
  if (pick.pattern.empty() == pick.key.empty()) {
    return value.Error(value.key + " needs either a pattern or a key");
  }
  if (pick.lower && pick.upper && *pick.lower > *pick.upper) {
    return value.Error("lower is above upper");
  }
  return pick;
}

bool IsOnePick(const Value& value) {
  return value.kind != Kind::kMap ||
         std::ranges::any_of(value.items, [](const Value& entry) {
           const std::string key = FoldName(entry.key);
           return (key == "pattern" || key == "key") &&
                  entry.kind == Kind::kScalar;
         });
}

// One pick, a list of them, or a map of them by name.
absl::StatusOr<std::vector<Pick>> ReadPicks(const Value& value,
                                            const Keys& limits = {}) {
  std::vector<Pick> picks;
  const bool is_named = !IsOnePick(value);
  for (const Value& item : is_named ? value.items : value.AsList()) {
    VOLERY_ASSIGN_OR_RETURN(picks.emplace_back(), ReadPick(item, limits));
    if (is_named) picks.back().name = item.key;
  }
  return picks;
}

// Their number, or a pick for each.
absl::Status SetConstraints(const Value& value, const Keys& limits, int& count,
                            std::vector<Pick>& picks) {
  const Value& last = value.is_flag() ? value.items.back() : value;
  picks.clear();
  if (ParseDouble(last.text)) {
    return Assign(count, last.Integer(0, kMaxConstraints));
  }
  VOLERY_ASSIGN_OR_RETURN(picks, ReadPicks(value, limits));
  count = picks.size();
  return absl::OkStatus();
}

absl::Status AddAttribute(const std::string& name, const Value& value,
                          Job& job) {
  if (name == "folder") {
    return value.Error("the attribute folder is the evaluation's own folder");
  }
  VOLERY_ASSIGN_OR_RETURN(Pick pick, ReadPick(value));
  pick.name = name;
  job.command.attributes.push_back(std::move(pick));
  return absl::OkStatus();
}

// Maps by name, NAME=PATTERN, or keys that are their own names.
absl::Status SetAttributes(const Value& value, Job& job) {
  job.command.attributes.clear();
  for (Value& item : value.AsList()) {
    for (const Value& entry : item.items) {
      VOLERY_RETURN_IF_ERROR(AddAttribute(entry.key, entry, job));
    }
    if (item.kind == Kind::kMap) continue;
    const std::string name = item.text.substr(0, item.text.find('='));
    if (!IsKey(name)) return item.Expected("a name with its pattern or key");
    if (name != item.text) item.text.erase(0, name.size() + 1);
    VOLERY_RETURN_IF_ERROR(AddAttribute(name, item, job));
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<JobSetting> ConstraintSettings() {
  return {
      Repeatable(
          {{"constraints", "N",
            "How many inequalities the command prints after its value. Each "
            "holds "
            "at or below 0. Or a pattern for one; may then be repeated."},
           [](const Value& v, Job& job) {
             return SetConstraints(v, {"lower", "upper"},
                                   job.command.constraints,
                                   job.command.constraint_picks);
           }}),
      Repeatable({{"equalities", "N",
                   "How many equalities it prints after those, likewise."},
                  [](const Value& v, Job& job) {
                    return SetConstraints(v, {"target"}, job.command.equalities,
                                          job.command.equality_picks);
                  }}),
  };
}

std::vector<JobSetting> ReadingSettings() {
  return {
      Repeatable({{"value", "PATTERN",
                   "Where the value is: the last match of a regular expression "
                   "such as "
                   "'loss=(\\S+)', or a key in JSON. Repeat it for several "
                   "objectives."},
                  [](const Value& v, Job& job) {
                    return Assign(job.command.values, ReadPicks(v));
                  }}),
      {{"value-file", "FILE",
        "Read this file, which the command writes, instead of its output."},
       [](const Value& v, Job& job) {
         return Assign(job.command.value_file, v.Text());
       }},
      {{"report", "PATTERN",
        "Picks intermediate values out of the output, as "
        "'epoch (\\d+) loss=(\\S+)' does."},
       [](const Value& v, Job& job) {
         return Assign(job.command.report, v.Text());
       }},
      Repeatable({{.name = "attributes",
                   .value_name = "NAME=PATTERN",
                   .help = "Keep what this picks out with each evaluation; may "
                           "be repeated.",
                   .aliases = {"attribute"}},
                  SetAttributes}),
  };
}

}  // namespace volery::cli
