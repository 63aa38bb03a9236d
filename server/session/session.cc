#include "server/session/session.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/session/requests.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr absl::Duration kSummaryInterval = absl::Seconds(1);
constexpr int kMaxListedWorkers = 100;
constexpr size_t kMaxNameBytes = 128;
// Output functions should miss nothing; watchers may.
constexpr int64_t kWorkerFeedBytes = 16 << 20;
constexpr int64_t kWatcherFeedBytes = 1 << 20;
constexpr int64_t kMaxIdBytes = 10;

}  // namespace

v1::Session Describe(const std::string& id,
                     const records::Definition& definition,
                     v1::Session status) {
  status.set_id(id);
  *status.mutable_problem() = definition.problem();
  *status.mutable_options() = definition.options();
  *status.mutable_create_time() = definition.create_time();
  return status;
}

Session::Session(std::string id, std::unique_ptr<Run> run, absl::Duration lease,
                 absl::Time now)
    : id_(std::move(id)),
      lease_(lease),
      run_(std::move(run)),
      dispatcher_(*run_, lease),
      clock_(now),
      update_time_(FromTimestamp(run_->status().update_time())),
      summary_time_(now) {
  run_->set_listener(std::bind_front(&Session::Broadcast, this));
}

v1::Session Session::Describe() const {
  v1::Session status = run_->status();
  status.clear_update_time();
  status.MergeFrom(DescribeActivity());
  return server::Describe(id_, definition(), std::move(status));
}

v1::Session Session::DescribeActivity() const {
  v1::Session activity;
  *activity.mutable_update_time() = ToTimestamp(update_time_);
  if (ended()) return activity;
  activity.set_worker_count(worker_count());
  for (const auto& [id, member] : members_) {
    if (member.role != Role::kWorker) continue;
    if (activity.workers_size() == kMaxListedWorkers) break;
    v1::Worker& worker = *activity.add_workers();
    worker.set_name(member.name);
    worker.set_held_count(dispatcher_.held_count(id));
    worker.set_evaluation_count(member.evaluations);
  }
  return activity;
}

absl::StatusOr<MemberId> Session::Join(const v1::Start& start, Role role,
                                       absl::Time now) {
  VOLERY_RETURN_IF_ERROR(CheckStart(start, definition().problem()));
  VOLERY_RETURN_IF_ERROR(CheckHeldCount(start, definition()));
  AdvanceClock(now);
  const MemberId id = next_member_++;
  const bool works = role == Role::kWorker;
  Member member{role, Shorten(start.worker_name(), kMaxNameBytes),
                start.include_swarm(),
                Feed(works ? kWorkerFeedBytes : kWatcherFeedBytes)};
  if (ended()) member.feed.Push(run_->status().optim_values(), nullptr);
  members_.emplace(id, std::move(member));
  if (!works) return id;

  // A worker that comes back with a point was not killed by it.
  absl::flat_hash_map<int64_t, int> acquitted;
  for (const int64_t point : dispatcher_.Add(id, start, now)) {
    if (run_->losses(point) > 0) acquitted[point] = 0;
  }
  run_->SetLosses(acquitted);
  workers_changed_ |= !ended();
  return id;
}

absl::Status Session::Receive(MemberId id, const v1::OptimizeRequest& request,
                              absl::Time now) {
  if (members_.at(id).role != Role::kWorker) {
    return absl::FailedPreconditionError("a watcher sends no messages");
  }
  AdvanceClock(now);
  dispatcher_.Hear(id, now);
  switch (request.kind_case()) {
    case v1::OptimizeRequest::kResults:
      return TakeResults(id, request.results());
    case v1::OptimizeRequest::kHalt:
      run_->Stop();
      return absl::OkStatus();
    case v1::OptimizeRequest::kHeartbeat:
      return absl::OkStatus();
    case v1::OptimizeRequest::kStart:
      return absl::FailedPreconditionError(
          "start came twice, but must be the first message only");
    case v1::OptimizeRequest::kReport:
    case v1::OptimizeRequest::KIND_NOT_SET:
      break;
  }
  return absl::InvalidArgumentError(
      "the message is empty, but must be results, halt or heartbeat");
}

absl::Status Session::TakeResults(MemberId id, const v1::Results& results) {
  VOLERY_RETURN_IF_ERROR(CheckResults(results, definition()));
  Member& member = members_.at(id);
  if (!ended()) {
    VOLERY_RETURN_IF_ERROR(
        dispatcher_.Collect(id, AsSpan(results.ids()), counted_));
    if (!counted_.empty()) {
      records::Entry entry;
      FillEntry(results, counted_, entry);
      VOLERY_RETURN_IF_ERROR(Tell(entry));
      member.evaluations += counted_.size();
    }
    dispatcher_.Release(id);
  }
  ++member.results_received;
  return absl::OkStatus();
}

absl::Status Session::Tell(records::Entry& entry) {
  const int64_t failures_before = run_->status().failure_count();
  VOLERY_RETURN_IF_ERROR(run_->Tell(entry));
  dispatcher_.Refresh(entry.ids_size());
  counts_.evaluations += entry.ids_size();
  counts_.failures += run_->status().failure_count() - failures_before;
  return absl::OkStatus();
}

void Session::FailPoints(std::span<const int64_t> ids,
                         const std::string& reason) {
  if (ids.empty()) return;
  records::Entry entry;
  FillEntry(ids, reason, entry);
  // Failures of waiting points are never refused.
  Tell(entry).IgnoreError();
}

void Session::Leave(MemberId id, bool lost, absl::Time now) {
  AdvanceClock(now);
  if (members_.extract(id).mapped().role != Role::kWorker) return;
  const std::vector<int64_t> orphans = dispatcher_.Remove(id);
  if (lost) Blame(orphans);
  workers_changed_ |= !ended();
}

void Session::Blame(std::span<const int64_t> ids) {
  const int max_attempts = definition().options().max_attempts();
  absl::flat_hash_map<int64_t, int> losses;
  std::vector<int64_t> given_up;
  for (const int64_t id : ids) {
    if (run_->losses(id) >= max_attempts - 1) {
      given_up.push_back(id);
    } else {
      losses[id] = run_->losses(id) + 1;
    }
  }
  run_->SetLosses(losses);
  FailPoints(given_up, absl::StrCat("its worker died in each of ", max_attempts,
                                    " attempts (max_attempts)"));
}

void Session::SetPaused(bool paused, absl::Time now) {
  AdvanceClock(now);
  const v1::Session::State before = run_->status().state();
  run_->SetPaused(paused);
  if (run_->status().state() == before) return;
  for (auto& [id, member] : members_) {
    member.needs_description |= member.role == Role::kWatcher;
  }
}

void Session::Stop(absl::Time now) {
  AdvanceClock(now);
  run_->Stop();
}

void Session::Tick(absl::Time now) {
  AdvanceClock(now);
  if (const std::vector<int64_t> overdue = dispatcher_.Overdue(now);
      !overdue.empty()) {
    FailPoints(overdue,
               absl::StrCat("no value within ",
                            definition().options().evaluation_timeout(),
                            " seconds (evaluation_timeout)"));
  }
  dispatcher_.ExpireLeases(now);
}

void Session::AdvanceClock(absl::Time now) {
  if (run_->status().state() == v1::Session::STATE_RUNNING &&
      worker_count() > 0) {
    run_->AddElapsed(absl::ToDoubleSeconds(now - clock_));
  }
  clock_ = now;
}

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

Change Session::TakeFirstChange(absl::Time now) {
  update_time_ = now;
  return Summarize(now, /*open=*/false);
}

std::optional<Change> Session::TakeChange(absl::Time now) {
  if (run_->has_change()) update_time_ = now;
  if (run_->needs_summary() || workers_changed_ ||
      (run_->summary_is_stale() && now - summary_time_ >= kSummaryInterval)) {
    return Summarize(now, /*open=*/true);
  }
  if (!run_->has_change()) return std::nullopt;
  return run_->TakeChange();
}

std::optional<Change> Session::TakeFullChange(absl::Time now) {
  if (!run_->summary_is_stale()) return TakeChange(now);
  return Summarize(now, /*open=*/true);
}

std::optional<Change> Session::TakeLastChange(absl::Time now) {
  while (!members_.empty()) Leave(members_.begin()->first, false, now);
  if (!run_->is_open() && !run_->has_change()) return std::nullopt;
  return Summarize(now, /*open=*/false);
}

Change Session::Summarize(absl::Time now, bool open) {
  summary_time_ = now;
  workers_changed_ = false;
  return run_->TakeChangeWithSummary(DescribeActivity(), open);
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
  if (!member.feed.empty()) {
    member.feed.Pop(*response.mutable_optim_values());
  } else if (ended()) {
    return FillLastMessage(member, response);
  }
  // Points follow all progress, and leave a large swarm a message of its own.
  const v1::OptimValues& values = response.optim_values();
  const int64_t used =
      sizeof(double) *
      (values.swarm_size() + values.swarmfvals_size() + values.bestx_size());
  if (member.role == Role::kWorker && member.feed.empty() &&
      run_->status().state() == v1::Session::STATE_RUNNING &&
      used <= kMessageBudget / 2) {
    const int64_t point_bytes =
        sizeof(double) * definition().problem().nvars() + kMaxIdBytes;
    dispatcher_.Assign(id, (kMessageBudget - used) / point_bytes, now,
                       response);
  }
  return response.has_optim_values() || response.has_batch();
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
  return ended() || !member.feed.empty() ||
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

Session::Counts Session::TakeCounts() {
  counts_.reassignments = dispatcher_.TakeReassignments();
  return std::exchange(counts_, {});
}

}  // namespace volery::server
