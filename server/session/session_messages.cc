// What a session sends to its streams.

#include <algorithm>
#include <utility>

#include "server/session/session.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr int64_t kMaxIdBytes = 10;
constexpr int kMaxVerdictsInMessage = 1000;

}  // namespace

void Session::Broadcast(const v1::OptimValues& values,
                        std::span<const double> swarm,
                        std::span<const double> swarmfvals) {
  if (!swarmfvals.empty()) {
    const bool wanted = std::ranges::any_of(
        members_, [](const auto& entry) { return entry.second.wants_swarm; });
    last_swarm_ = !wanted ? nullptr
                          : std::make_shared<const Swarm>(
                                Swarm{{swarm.begin(), swarm.end()},
                                      {swarmfvals.begin(), swarmfvals.end()}});
  }
  const bool has_swarm = values.state() != v1::OptimValues::STATE_HYBRID;
  for (auto& [id, member] : members_) {
    member.feed.Push(values,
                     has_swarm && member.wants_swarm ? last_swarm_ : nullptr);
  }
}

bool Session::Next(MemberId id, absl::Time now,
                   v1::OptimizeResponse& response) {
  Member& member = members_.at(id);
  if (!FillMessage(id, member, now, response)) return false;
  response.set_acknowledged(member.results_received);
  return true;
}

bool Session::FillMessage(MemberId id, Member& member, absl::Time now,
                          v1::OptimizeResponse& response) {
  if (std::exchange(member.needs_description, false)) {
    *response.mutable_session() = Describe();
    response.set_lease(absl::ToDoubleSeconds(lease_));
    return true;
  }
  while (!member.verdicts.empty()) {
    *response.add_verdicts() = std::move(member.verdicts.front());
    member.verdicts.pop_front();
    if (response.verdicts_size() == kMaxVerdictsInMessage) return true;
  }
  if (!member.feed.empty()) {
    member.feed.Pop(*response.mutable_optim_values());
  } else if (ended()) {
    return !response.verdicts().empty() || FillLastMessage(member, response);
  }
  // Points follow all progress, and leave a large swarm a message of its own.
  const v1::OptimValues& values = response.optim_values();
  const int64_t used =
      sizeof(double) *
      (values.swarm_size() + values.swarmfvals_size() + values.bestx_size());
  if (member.role == Role::kWorker && member.feed.empty() && HandsOut() &&
      used <= kMessageBudget / 2) {
    const int64_t point_bytes =
        sizeof(double) * definition().problem().nvars() + kMaxIdBytes;
    dispatcher_.Assign(id, (kMessageBudget - used) / point_bytes, now,
                       response);
  }
  return response.has_optim_values() || response.has_batch() ||
         !response.verdicts().empty();
}

bool Session::FillLastMessage(Member& member,
                              v1::OptimizeResponse& response) const {
  if (std::exchange(member.told_of_end, true)) return false;
  if (member.role == Role::kWatcher) {
    *response.mutable_session() = Describe();
  } else if (run_->status().has_result()) {
    *response.mutable_result() = run_->status().result();
  }
  return response.has_session() || response.has_result();
}

bool Session::MayHaveMore(MemberId id) const {
  const Member& member = members_.at(id);
  return ended() || !member.feed.empty() || !member.verdicts.empty() ||
         (member.role == Role::kWorker && dispatcher_.CanAssign(id));
}

std::optional<absl::Status> Session::Farewell(MemberId id) const {
  const Member& member = members_.at(id);
  if (!member.told_of_end) return std::nullopt;
  if (member.role == Role::kWatcher || run_->status().has_result()) {
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(run_->status().error());
}

}  // namespace volery::server
