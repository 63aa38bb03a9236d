#include "client/cli/commands/session_filter.h"

#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "common/status_macros.h"
#include "proto/format/json.h"

namespace volery::cli {
namespace {

// A unit is required: a bare 30, meant as days, must not delete by the second.
absl::StatusOr<absl::Time> TimeAgo(const Value& flag) {
  constexpr std::string_view kUnits = "smhdw";
  constexpr std::array<double, 5> kSeconds = {1, 60, 3600, 86'400, 604'800};
  const std::string_view text = flag.text;
  const size_t unit = kUnits.find(text.back());
  const std::optional<double> count =
      ParseDouble(text.substr(0, text.size() - 1));
  if (unit == std::string_view::npos || !count || !(*count >= 0)) {
    return flag.Expected("an age such as 90s, 15m, 12h, 30d or 2w");
  }
  return absl::Now() - absl::Seconds(*count * kSeconds[unit]);
}

absl::Status ReadStates(const Value& flag, std::vector<std::string>& states) {
  const std::vector<std::string> names = {"running", "paused", "finished",
                                          "failed"};
  for (const absl::string_view word : absl::StrSplit(flag.text, ',')) {
    VOLERY_ASSIGN_OR_RETURN(
        const size_t index,
        Value::FromFlag("state", std::string(word)).OneOf(names));
    states.push_back(names[index]);
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<Flag> SessionFilter::Flags() {
  return {
      {"state", "STATE,...", "running, paused, finished or failed.", "Filter"},
      {"id", "PATTERN", "Ids that match this pattern, such as 'tune-*'.",
       "Filter"},
      {"older-than", "AGE",
       "Unchanged for at least this long, such as 12h or 30d.", "Filter"},
      {"newer-than", "AGE", "Changed within this time.", "Filter"},
  };
}

absl::StatusOr<SessionFilter> SessionFilter::Read(const Arguments& arguments) {
  SessionFilter filter;
  for (const Value& flag : arguments.flags) {
    VOLERY_RETURN_IF_ERROR(filter.ReadFlag(flag));
  }
  return filter;
}

absl::Status SessionFilter::ReadFlag(const Value& flag) {
  if (flag.key == "--state") return ReadStates(flag, states_);
  if (flag.key == "--id") {
    patterns_.push_back(flag.text);
  } else if (flag.key == "--older-than") {
    VOLERY_ASSIGN_OR_RETURN(before_, TimeAgo(flag));
  } else if (flag.key == "--newer-than") {
    VOLERY_ASSIGN_OR_RETURN(after_, TimeAgo(flag));
  }
  return absl::OkStatus();
}

bool SessionFilter::empty() const {
  return states_.empty() && patterns_.empty() && !before_ && !after_;
}

bool SessionFilter::Matches(const v1::Session& session) const {
  const auto fits = [&](const std::string& pattern) {
    return fnmatch(pattern.c_str(), session.id().c_str(), 0) == 0;
  };
  if (!patterns_.empty() && std::ranges::none_of(patterns_, fits)) return false;
  if (!states_.empty() &&
      std::ranges::count(states_, format::StateText(session.state())) == 0) {
    return false;
  }
  // A damaged session may have no time, which does not make it old.
  if (session.update_time().seconds() == 0) return !before_ && !after_;
  const absl::Time changed =
      absl::FromUnixSeconds(session.update_time().seconds()) +
      absl::Nanoseconds(session.update_time().nanos());
  return changed <= before_.value_or(absl::InfiniteFuture()) &&
         changed >= after_.value_or(absl::InfinitePast());
}

}  // namespace volery::cli
