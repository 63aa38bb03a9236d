// Points that take too long, or whose workers die.

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/session/requests.h"
#include "server/session/session.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

// How long a point's last worker has to come back before the point fails.
constexpr absl::Duration kReprieve = absl::Seconds(3);

}  // namespace

void Session::FailPoints(std::span<const int64_t> ids,
                         const std::string& reason) {
  if (ids.empty()) return;
  records::Entry entry;
  FillEntry(ids, reason, ValueCount(definition().problem()), entry);
  // Failures of waiting points are never refused.
  Record(entry).IgnoreError();
}

void Session::FailOverdue(std::span<const int64_t> ids) {
  if (ids.empty()) return;
  FailPoints(ids, absl::StrCat("no value within ",
                               definition().options().evaluation_timeout(),
                               " seconds (evaluation_timeout)"));
}

void Session::Blame(std::span<const int64_t> ids) {
  const int max_attempts = definition().options().max_attempts();
  Pending::Losses losses;
  for (const int64_t id : ids) {
    losses[id] = std::min(run_->pending().losses(id), max_attempts - 1) + 1;
    if (losses[id] == max_attempts) reprieves_[id] = clock_ + kReprieve;
  }
  run_->SetLosses(losses);
}

void Session::Acquit(const Member& member, std::span<const int64_t> held) {
  const Pending& pending = run_->pending();
  Pending::Losses losses;
  if (!member.worker_id.empty()) {
    // The server may not have noticed yet that the old stream is gone.
    for (auto& [id, other] : members_) {
      other.superseded |=
          &other != &member && other.worker_id == member.worker_id;
    }
    // These include the points that were on their way to it.
    if (const auto blamed = blamed_.extract(member.worker_id)) {
      for (const int64_t id : blamed.mapped()) {
        if (pending.losses(id) > 0) losses[id] = pending.losses(id) - 1;
      }
    }
  }
  // A worker that comes back with a point was not killed by it.
  for (const int64_t id : held) {
    if (pending.losses(id) > 0) losses[id] = 0;
  }
  if (losses.empty()) return;
  run_->SetLosses(losses);
  dispatcher_.Rebuild();
}

void Session::FailPointsOutOfAttempts() {
  const int max_attempts = definition().options().max_attempts();
  const auto earlier = std::exchange(reprieves_, {});
  std::vector<int64_t> given_up;
  for (const auto& [id, count] : run_->pending().losses()) {
    if (count < max_attempts) continue;
    // After a restart, the wait begins again.
    const auto found = earlier.find(id);
    const absl::Time end =
        found == earlier.end() ? clock_ + kReprieve : found->second;
    if (clock_ >= end) {
      given_up.push_back(id);
    } else {
      reprieves_[id] = end;
    }
  }
  if (given_up.empty()) return;
  std::ranges::sort(given_up);
  FailPoints(given_up, absl::StrCat("its worker died in each of ", max_attempts,
                                    " attempts (max_attempts)"));
}

}  // namespace volery::server
