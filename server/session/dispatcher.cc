#include "server/session/dispatcher.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

absl::Duration TimeoutOf(const v1::Options& options) {
  return options.has_evaluation_timeout()
             ? absl::Seconds(options.evaluation_timeout())
             : absl::InfiniteDuration();
}

bool SameBits(std::span<const double> a, std::span<const double> b) {
  return a.size() == b.size() &&
         std::memcmp(a.data(), b.data(), a.size_bytes()) == 0;
}

}  // namespace

Dispatcher::Dispatcher(const Run& run, absl::Duration lease)
    : run_(run),
      lease_(lease),
      timeout_(TimeoutOf(run.definition().options())) {
  Rebuild();
}

int64_t Dispatcher::TakeReassignments() {
  return std::exchange(reassignments_, 0);
}

void Dispatcher::Refresh(int64_t answered) {
  waiting_count_ += run_.next_id() - next_id_ - answered;
  for (const int64_t end = run_.next_id(); next_id_ < end;)
    queue_.push_back(next_id_++);
}

void Dispatcher::Rebuild() {
  std::vector<int64_t> waiting = run_.WaitingIds();
  next_id_ = run_.next_id();
  waiting_count_ = waiting.size();
  if (const Pending& pending = run_.pending(); !pending.empty()) {
    std::erase_if(waiting, [&](int64_t point) {
      return pending.IsLent(point) || IsHeldBack(point);
    });
    std::ranges::stable_partition(waiting, [&pending](int64_t point) {
      return pending.queued().contains(point);
    });
  }
  absl::flat_hash_set<int64_t> held;
  ForEachCounting(
      [&held](MemberId, const Hold& hold) { held.insert(hold.id); });
  std::erase_if(waiting,
                [&held](int64_t point) { return held.contains(point); });
  queue_.assign(waiting.begin(), waiting.end());
}

int64_t Dispatcher::Capacity() const {
  int64_t capacity = 0;
  for (const auto& [id, worker] : workers_) {
    if (!worker.silent) capacity += std::max<int64_t>(worker.batch_size, 1);
  }
  return capacity;
}

bool Dispatcher::IsBusy() const {
  return std::ranges::any_of(workers_, [this](const auto& entry) {
    return !entry.second.silent && HoldsAnyThatCounts(entry.second);
  });
}

void Dispatcher::ForEachCounting(
    absl::FunctionRef<void(MemberId, const Hold&)> visit) const {
  for (const auto& [id, worker] : workers_) {
    if (worker.silent) continue;
    for (const Hold& hold : worker.held) {
      if (Counts(hold)) visit(id, hold);
    }
  }
}

std::optional<int64_t> Dispatcher::TakeOne() {
  Dequeue(Worker(), 1);
  if (chosen_.empty()) return std::nullopt;
  return chosen_[0];
}

std::vector<int64_t> Dispatcher::Add(MemberId id, const v1::Start& start,
                                     absl::Time now) {
  Worker& worker = workers_[id];
  worker.batch_size = start.batch_size();
  worker.last_heard = worker.busy_since = now;
  // If one id comes with two points, its answer could be for either.
  std::map<int64_t, bool> stale;
  for (const v1::Batch& batch : start.held()) {
    for (int i = 0; i < batch.ids_size(); ++i) {
      stale[batch.ids(i)] |= !SameBits(
          run_.Point(batch.ids(i)), Row(batch.points(), batch.ids_size(), i));
    }
  }
  std::vector<int64_t> wanted;
  new_holds_.clear();
  for (const auto& [point, is_stale] : stale) {
    new_holds_.push_back({point, now, is_stale, /*carried=*/true});
    if (!is_stale) wanted.push_back(point);
  }
  worker.held.Add(new_holds_);
  Unqueue(worker);
  return wanted;
}

std::vector<int64_t> Dispatcher::Remove(MemberId id) {
  const auto node = workers_.extract(id);
  const Worker& worker = node.mapped();
  if (worker.silent) {
    --silent_count_;
    Unqueue(worker);
  }
  return Requeue(worker);
}

void Dispatcher::Hear(MemberId id, absl::Time now) {
  Worker& worker = workers_.at(id);
  worker.last_heard = now;
  if (std::exchange(worker.silent, false)) {
    --silent_count_;
    Unqueue(worker);
  }
}

bool Dispatcher::CanAssign(MemberId id) const {
  return !queue_.empty() && Room(workers_.at(id)) > 0;
}

bool Dispatcher::Assign(MemberId id, int64_t max_points, absl::Time now,
                        v1::OptimizeResponse& response) {
  if (queue_.empty()) return false;
  Worker& worker = workers_.at(id);
  Dequeue(worker, std::min(Room(worker), max_points));
  if (chosen_.empty()) return false;
  if (worker.held.empty()) worker.last_heard = worker.busy_since = now;
  new_holds_.assign(chosen_.size(), {.since = now});
  for (size_t i = 0; i < chosen_.size(); ++i) new_holds_[i].id = chosen_[i];
  worker.held.Add(new_holds_);
  v1::Batch& batch = *response.mutable_batch();
  batch.mutable_ids()->Assign(chosen_.begin(), chosen_.end());
  run_.CopyPoints(chosen_, *batch.mutable_points());
  return true;
}

void Dispatcher::Dequeue(const Worker& worker, int64_t room) {
  room = std::clamp<int64_t>(room, 0, queue_.size());
  chosen_.assign(queue_.begin(), queue_.begin() + room);
  // Mostly the worker is idle and the queue holds a fresh round.
  if (worker.held.empty() && run_.pending().losses().empty() &&
      !run_.Points(chosen_).empty()) {
    queue_.erase(queue_.begin(), queue_.begin() + room);
    return;
  }
  chosen_.clear();
  std::vector<int64_t> passed_over;
  while (std::ssize(chosen_) < room && !queue_.empty()) {
    const int64_t next = queue_.front();
    if (run_.Point(next).empty() || IsHeldBack(next)) {
      queue_.pop_front();
      continue;
    }
    const bool alone = IsSuspect(next);
    if (alone && (!chosen_.empty() || HoldsAnyThatCounts(worker))) break;
    queue_.pop_front();
    if (worker.held.Find(next) != nullptr) {
      passed_over.push_back(next);
      continue;
    }
    chosen_.push_back(next);
    if (alone) break;
  }
  queue_.insert(queue_.begin(), passed_over.begin(), passed_over.end());
}

absl::Status Dispatcher::Collect(MemberId id, std::span<const int64_t> ids,
                                 absl::Time now, Answers& counted) {
  Worker& worker = workers_.at(id);
  worker.busy_time += now - std::exchange(worker.busy_since, now);
  worker.answered += ids.size();
  const bool all_wait = !run_.Points(ids).empty();
  counted.positions.clear();
  const Hold* first = nullptr;
  bool together = true;
  for (size_t i = 0; i < ids.size(); ++i) {
    const int64_t point = ids[i];
    if (Hold* const hold = worker.held.Find(point)) {
      if (!std::exchange(hold->answered, true) &&
          (all_wait ? !hold->stale : Counts(*hold))) {
        counted.positions.push_back(i);
        if (first == nullptr) first = hold;
        together &=
            hold->since == first->since && hold->carried == first->carried;
      }
    } else if (point < 0 || point >= run_.next_id()) {
      return absl::InvalidArgumentError(absl::StrCat(
          "results.ids has ", point, ", but no point has that id"));
    } else if (!run_.Point(point).empty()) {
      return absl::FailedPreconditionError(
          absl::StrCat("results.ids has ", point,
                       ", but this stream was not given that point; "
                       "list points from an earlier stream in start.held"));
    }
  }
  counted.durations.clear();
  for (const int i : counted.positions) {
    const Hold& hold = *worker.held.Find(ids[i]);
    counted.durations.push_back(
        hold.carried ? kNaN : absl::ToDoubleSeconds(now - hold.since));
    if (together) break;
  }
  return absl::OkStatus();
}

void Dispatcher::ExpireLeases(absl::Time now) {
  for (auto& [id, worker] : workers_) {
    if (worker.silent || worker.held.empty()) continue;
    if (now - worker.last_heard <= lease_) continue;
    worker.silent = true;
    ++silent_count_;
    Requeue(worker);
  }
}

std::vector<int64_t> Dispatcher::Overdue(absl::Time now) const {
  std::vector<int64_t> overdue;
  if (timeout_ == absl::InfiniteDuration()) return overdue;
  for (const auto& [id, worker] : workers_) {
    for (const Hold& hold : worker.held) {
      if (now - hold.since <= timeout_ || !Counts(hold)) continue;
      // A frozen worker's point has a fresh limit with whoever took it over.
      if (!worker.silent || !IsBeingEvaluated(hold.id))
        overdue.push_back(hold.id);
    }
  }
  std::ranges::sort(overdue);
  overdue.erase(std::unique(overdue.begin(), overdue.end()), overdue.end());
  return overdue;
}

bool Dispatcher::Counts(const Hold& hold) const {
  return !hold.stale && !run_.Point(hold.id).empty();
}

bool Dispatcher::HoldsAnyThatCounts(const Worker& worker) const {
  return std::ranges::any_of(worker.held,
                             [this](const Hold& hold) { return Counts(hold); });
}

bool Dispatcher::IsBeingEvaluated(int64_t point) const {
  if (run_.pending().IsLent(point)) return true;
  return std::ranges::any_of(workers_, [point](const auto& entry) {
    const Hold* hold = entry.second.held.Find(point);
    return !entry.second.silent && hold != nullptr && !hold->stale;
  });
}

// Its last worker may yet come back with it, and otherwise it fails.
bool Dispatcher::IsHeldBack(int64_t point) const {
  return run_.pending().losses(point) >=
         run_.definition().options().max_attempts();
}

// A suspect is evaluated alone, so that its companions are not blamed for it.
bool Dispatcher::IsSuspect(int64_t point) const {
  if (run_.pending().losses().empty()) return false;
  const int last_attempt = run_.definition().options().max_attempts() - 1;
  return run_.pending().losses(point) >= std::clamp(last_attempt, 1, 2);
}

int64_t Dispatcher::Room(const Worker& worker) const {
  if (worker.silent) return 0;
  const auto is_suspect = [this](const Hold& hold) {
    return !hold.stale && IsSuspect(hold.id);
  };
  if (!run_.pending().losses().empty() &&
      std::ranges::any_of(worker.held, is_suspect)) {
    return 0;
  }
  return (worker.batch_size > 0 ? worker.batch_size : Share(worker)) -
         worker.held.size();
}

int64_t Dispatcher::Share(const Worker& worker) const {
  if (timeout_ != absl::InfiniteDuration() || run_.parallelism() > 0) return 1;
  const int64_t live = worker_count() - silent_count_;
  const int64_t share = (waiting_count_ + live - 1) / live;
  const double time_left = run_.TimeLeft();
  if (time_left == core::kInfinity) return share;
  // At its pace so far, the worker must be done by `max_time`.
  const double budget = time_left * worker.answered;
  const double busy_time = absl::ToDoubleSeconds(worker.busy_time);
  if (budget <= busy_time) return 1;
  return budget >= share * busy_time ? share
                                     : static_cast<int64_t>(budget / busy_time);
}

void Dispatcher::Unqueue(const Worker& worker) {
  if (worker.held.empty()) return;
  std::erase_if(queue_, [&worker](int64_t point) {
    const Hold* hold = worker.held.Find(point);
    return hold != nullptr && !hold->stale;
  });
}

std::vector<int64_t> Dispatcher::Requeue(const Worker& worker) {
  std::vector<int64_t> points;
  for (const Hold& hold : worker.held) {
    if (Counts(hold) && !IsBeingEvaluated(hold.id)) {
      points.push_back(hold.id);
    }
  }
  queue_.insert(queue_.begin(), points.begin(), points.end());
  reassignments_ += points.size();
  return points;
}

}  // namespace volery::server
