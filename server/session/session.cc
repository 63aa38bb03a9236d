#include "server/session/session.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/session/notes.h"
#include "server/session/requests.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr absl::Duration kSummaryInterval = absl::Seconds(1);
constexpr int kMaxListedWorkers = 100;
// Output functions should miss nothing; watchers may.
constexpr int64_t kWorkerFeedBytes = 16 << 20;
constexpr int64_t kWatcherFeedBytes = 1 << 20;
constexpr size_t kMaxUnreadVerdicts = 100'000;
constexpr size_t kMaxRememberedWorkers = 10'000;
// Bounds the points that follow the workers, which no limit has counted.
constexpr int64_t kMaxFollowingCells = 1'000'000;

}  // namespace

v1::Session Describe(const std::string& id,
                     const records::Definition& definition,
                     v1::Session status) {
  status.set_id(id);
  *status.mutable_problem() = definition.problem();
  *status.mutable_options() = PresentOptions(definition, status);
  *status.mutable_create_time() = definition.create_time();
  return status;
}

Session::Session(std::string id, std::unique_ptr<Run> run, absl::Duration lease,
                 absl::Time now)
    : id_(std::move(id)),
      lease_(lease),
      run_(std::move(run)),
      dispatcher_(*run_, lease),
      // An asked point has been out all the while.
      clock_(has_loans() ? std::min(now, run_->clock()) : now),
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
  Member member{
      role, Shorten(start.worker_name(), kMaxNameBytes), start.include_swarm(),
      Feed(works ? kWorkerFeedBytes : kWatcherFeedBytes), start.worker_id()};
  if (ended()) member.feed.Push(run_->status().optim_values(), nullptr);
  members_.emplace(id, std::move(member));
  if (!works) return id;

  Acquit(members_.at(id), dispatcher_.Add(id, start, now));
  run_->MarkSeen();
  workers_changed_ |= !ended();
  FollowDemand();
  return id;
}

absl::Status Session::Receive(MemberId id, const v1::OptimizeRequest& request,
                              absl::Time now) {
  if (members_.at(id).role != Role::kWorker) {
    return absl::FailedPreconditionError("a watcher sends no messages");
  }
  VOLERY_RETURN_IF_ERROR(CheckAllKnown(request));
  AdvanceClock(now);
  dispatcher_.Hear(id, now);
  FollowDemand();
  switch (request.kind_case()) {
    case v1::OptimizeRequest::kResults:
      return TakeResults(id, request.results());
    case v1::OptimizeRequest::kReport:
      return TakeReport(id, request.report());
    case v1::OptimizeRequest::kHalt:
      run_->Stop();
      return absl::OkStatus();
    case v1::OptimizeRequest::kHeartbeat:
      return absl::OkStatus();
    case v1::OptimizeRequest::kStart:
      return absl::FailedPreconditionError(
          "start came twice, but must be the first message only");
    case v1::OptimizeRequest::KIND_NOT_SET:
      break;
  }
  return absl::InvalidArgumentError(
      "the message is empty, but must be results, report, halt or heartbeat");
}

absl::Status Session::TakeResults(MemberId id, const v1::Results& results) {
  VOLERY_RETURN_IF_ERROR(CheckResults(results, definition()));
  Member& member = members_.at(id);
  if (!ended()) {
    VOLERY_RETURN_IF_ERROR(
        dispatcher_.Collect(id, AsSpan(results.ids()), clock_, answers_));
    if (!answers_.positions.empty()) {
      records::Entry entry;
      FillEntry(results, answers_.positions, entry);
      entry.set_worker(member.name);
      VOLERY_RETURN_IF_ERROR(TakeEntry(answers_, entry));
      member.evaluations += answers_.positions.size();
    }
    dispatcher_.Release(id);
    ExpireIfDue();
  }
  ++member.results_received;
  return absl::OkStatus();
}

absl::Status Session::TakeReport(MemberId id, const v1::PointReport& report) {
  VOLERY_RETURN_IF_ERROR(CheckReport(report));
  const Hold* const hold = dispatcher_.FindHold(id, report.id());
  if (hold == nullptr) {
    VOLERY_RETURN_IF_ERROR(CheckExists("report.id", report.id()));
  }
  Member& member = members_.at(id);
  if (member.verdicts.size() == kMaxUnreadVerdicts) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "a worker may leave at most ", kMaxUnreadVerdicts, " verdicts unread"));
  }
  v1::Verdict verdict =
      Judge(report, hold != nullptr && dispatcher_.Counts(*hold));
  if (definition().options().early_stopping()) {
    member.verdicts.push_back(std::move(verdict));
  }
  return absl::OkStatus();
}

v1::Verdict Session::Judge(const v1::PointReport& report, bool counts) {
  v1::Verdict verdict;
  verdict.set_id(report.id());
  verdict.set_step(report.report().step());
  verdict.set_stop(!counts || run_->Report(report));
  return verdict;
}

absl::Status Session::TakeEntry(const Answers& answers, records::Entry& entry) {
  entry.set_time(absl::ToUnixMicros(clock_));
  const std::vector<double>& measured = answers.durations;
  for (int i = 0; i < entry.durations_size(); ++i) {
    if (std::isnan(entry.durations(i))) {
      entry.set_durations(i, measured[i % measured.size()]);
    }
  }
  if (entry.durations().empty()) Append(measured, entry.mutable_durations());
  return Record(entry);
}

absl::Status Session::Record(records::Entry& entry) {
  const int64_t failures_before = run_->status().failure_count();
  VOLERY_RETURN_IF_ERROR(run_->Tell(entry));
  dispatcher_.Refresh(entry.ids_size());
  counts_.evaluations += entry.ids_size();
  counts_.failures += run_->status().failure_count() - failures_before;
  return absl::OkStatus();
}

void Session::Leave(MemberId id, bool lost, absl::Time now) {
  AdvanceClock(now);
  const auto node = members_.extract(id);
  const Member& member = node.mapped();
  if (member.role != Role::kWorker) return;
  std::vector<int64_t> orphans = dispatcher_.Remove(id);
  if (lost && !member.superseded && !orphans.empty()) {
    Blame(orphans);
    if (blamed_.size() == kMaxRememberedWorkers) blamed_.clear();
    if (!member.worker_id.empty())
      blamed_[member.worker_id] = std::move(orphans);
  }
  workers_changed_ |= !ended();
  FollowDemand();
}

absl::Status Session::Amend(absl::FunctionRef<absl::Status(Run&)> change,
                            absl::Time now) {
  AdvanceClock(now);
  absl::Status status = change(*run_);
  dispatcher_.Rebuild();
  FollowDemand();
  return status;
}

void Session::SetPaused(bool paused, absl::Time now) {
  AdvanceClock(now);
  const v1::Session::State before = run_->status().state();
  run_->SetPaused(paused);
  if (run_->status().state() == before) return;
  FollowDemand();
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
  FailOverdue(dispatcher_.Overdue(now));
  dispatcher_.ExpireLeases(now);
  EnforceLoanLimits();
  FailPointsOutOfAttempts();
  FollowDemand();
  // With nobody attached, a worker may be on its way back with a value.
  if (worker_count() > 0) ExpireIfDue();
}

bool Session::HandsOut() const {
  return run_->status().state() == v1::Session::STATE_RUNNING &&
         run_->TimeLeft() >= 0;
}

void Session::FollowDemand(int64_t returning) {
  if (run_->parallelism() == 0) return;
  const int64_t asked = run_->pending().lent_count() - returning +
                        (clock_ < asker_waits_until_ ? 1 : 0);
  const int64_t demand = HandsOut() ? dispatcher_.Capacity() + asked : 0;
  const int64_t most = std::clamp<int64_t>(
      kMaxFollowingCells / definition().problem().nvars(), 1, kMaxParallelism);
  run_->SetParallelism(std::clamp<int64_t>(demand, 1, most));
  dispatcher_.Refresh(0);
}

void Session::ExpireIfDue() {
  if (run_->TimeLeft() < 0 && !has_loans() && !dispatcher_.IsBusy()) {
    run_->Expire();
  }
}

void Session::AdvanceClock(absl::Time now) {
  if (run_->status().state() == v1::Session::STATE_RUNNING &&
      (worker_count() > 0 || has_loans())) {
    run_->AddElapsed(absl::ToDoubleSeconds(now - clock_));
  }
  clock_ = now;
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
  return run_->TakeChangeWithSummary(DescribeActivity(), clock_, open);
}

Session::Counts Session::TakeCounts() {
  counts_.reassignments += dispatcher_.TakeReassignments();
  return std::exchange(counts_, {});
}

}  // namespace volery::server
