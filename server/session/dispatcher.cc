#include "server/session/dispatcher.h"

#include <algorithm>
#include <cstring>
#include <utility>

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
      timeout_(TimeoutOf(run.definition().options())),
      next_id_(run.next_id()) {
  const std::vector<int64_t> waiting = run.WaitingIds();
  queue_.assign(waiting.begin(), waiting.end());
  waiting_count_ = waiting.size();
}

int64_t Dispatcher::TakeReassignments() {
  return std::exchange(reassignments_, 0);
}

void Dispatcher::Refresh(int64_t answered) {
  waiting_count_ += run_.next_id() - next_id_ - answered;
  while (next_id_ < run_.next_id()) queue_.push_back(next_id_++);
}

std::vector<int64_t> Dispatcher::Add(MemberId id, const v1::Start& start,
                                     absl::Time now) {
  Worker& worker = workers_[id];
  worker.batch_size = start.batch_size();
  worker.last_heard = now;
  std::vector<int64_t> wanted;
  for (const v1::Batch& batch : start.held()) {
    for (int i = 0; i < batch.ids_size(); ++i) {
      const bool stale = !SameBits(run_.Point(batch.ids(i)),
                                   Row(batch.points(), batch.ids_size(), i));
      // If one id comes with two points, its answer could be for either.
      Hold& hold = worker.held[batch.ids(i)];
      hold = {now, hold.stale || stale};
      if (!hold.stale) wanted.push_back(batch.ids(i));
    }
  }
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
  int64_t room = std::min<int64_t>(
      {Room(worker), max_points, static_cast<int64_t>(queue_.size())});
  if (room <= 0) return false;
  if (worker.held.empty()) worker.last_heard = now;

  v1::Batch& batch = *response.mutable_batch();
  batch.mutable_ids()->Reserve(room);
  batch.mutable_points()->Reserve(room * run_.definition().problem().nvars());
  std::vector<int64_t> passed_over;
  while (room > 0 && !queue_.empty()) {
    const int64_t next = queue_.front();
    const std::span<const double> point = run_.Point(next);
    const bool alone = IsSuspect(next);
    if (alone && HoldsAnyThatCounts(worker)) break;
    queue_.pop_front();
    if (point.empty()) continue;
    if (!worker.held.try_emplace(next, Hold{now}).second) {
      passed_over.push_back(next);
      continue;
    }
    batch.add_ids(next);
    Append(point, batch.mutable_points());
    room = alone ? 0 : room - 1;
  }
  queue_.insert(queue_.begin(), passed_over.begin(), passed_over.end());
  if (batch.ids().empty()) response.clear_batch();
  return response.has_batch();
}

absl::Status Dispatcher::Collect(MemberId id, std::span<const int64_t> ids,
                                 std::vector<int>& counted) {
  auto& held = workers_.at(id).held;
  counted.clear();
  for (size_t i = 0; i < ids.size(); ++i) {
    const int64_t point = ids[i];
    if (const auto found = held.find(point); found != held.end()) {
      Hold& hold = found->second;
      if (!std::exchange(hold.collected, true) && Counts(point, hold)) {
        counted.push_back(i);
      }
    } else if (point < 0 || point >= run_.next_id()) {
      return absl::InvalidArgumentError(absl::StrCat(
          "results.ids has ", point, ", but no point has that id"));
    } else if (!run_.Point(point).empty()) {
      return absl::FailedPreconditionError(absl::StrCat(
          "results.ids has ", point,
          ", but this stream was not given that "
          "point; list points from an earlier stream in start.held"));
    }
  }
  return absl::OkStatus();
}

void Dispatcher::Release(MemberId id, std::span<const int64_t> ids) {
  auto& held = workers_.at(id).held;
  for (const int64_t point : ids) held.erase(point);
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
    for (const auto& [point, hold] : worker.held) {
      if (now - hold.since <= timeout_ || !Counts(point, hold)) continue;
      // A frozen worker's point has a fresh limit with whoever took it over.
      if (!worker.silent || !IsWithLiveWorker(point)) overdue.push_back(point);
    }
  }
  std::ranges::sort(overdue);
  overdue.erase(std::unique(overdue.begin(), overdue.end()), overdue.end());
  return overdue;
}

bool Dispatcher::Counts(int64_t point, const Hold& hold) const {
  return !hold.stale && !run_.Point(point).empty();
}

bool Dispatcher::HoldsAnyThatCounts(const Worker& worker) const {
  return std::ranges::any_of(worker.held, [this](const auto& entry) {
    return Counts(entry.first, entry.second);
  });
}

bool Dispatcher::IsWithLiveWorker(int64_t point) const {
  return std::ranges::any_of(workers_, [point](const auto& entry) {
    const Worker& worker = entry.second;
    const auto found = worker.held.find(point);
    return !worker.silent && found != worker.held.end() && !found->second.stale;
  });
}

// A suspect is evaluated alone, so that its companions are not blamed for it.
bool Dispatcher::IsSuspect(int64_t point) const {
  if (!run_.has_losses()) return false;
  const int last_attempt = run_.definition().options().max_attempts() - 1;
  return run_.losses(point) >= std::clamp(last_attempt, 1, 2);
}

int64_t Dispatcher::Room(const Worker& worker) const {
  if (worker.silent) return 0;
  const auto is_suspect = [this](const auto& entry) {
    return !entry.second.stale && IsSuspect(entry.first);
  };
  if (run_.has_losses() && std::ranges::any_of(worker.held, is_suspect)) {
    return 0;
  }
  int64_t capacity = worker.batch_size;
  if (capacity == 0) {
    const int64_t live = worker_count() - silent_count_;
    capacity = timeout_ == absl::InfiniteDuration()
                   ? (waiting_count_ + live - 1) / live
                   : 1;
  }
  return capacity - static_cast<int64_t>(worker.held.size());
}

void Dispatcher::Unqueue(const Worker& worker) {
  if (worker.held.empty()) return;
  std::erase_if(queue_, [&worker](int64_t point) {
    const auto found = worker.held.find(point);
    return found != worker.held.end() && !found->second.stale;
  });
}

std::vector<int64_t> Dispatcher::Requeue(const Worker& worker) {
  std::vector<int64_t> points;
  for (const auto& [point, hold] : worker.held) {
    if (Counts(point, hold) && !IsWithLiveWorker(point)) {
      points.push_back(point);
    }
  }
  std::ranges::sort(points);
  queue_.insert(queue_.begin(), points.begin(), points.end());
  reassignments_ += points.size();
  return points;
}

}  // namespace volery::server
