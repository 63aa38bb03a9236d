#include "core/driver/point_queue.h"

#include <algorithm>

#include "core/space/space.h"

namespace volery::core {

std::span<const double> PointQueue::Point(int64_t id) const {
  const auto found = waiting_.find(id);
  return found == waiting_.end() ? std::span<const double>() : found->second;
}

void PointQueue::Push(std::span<const double> points) {
  backlog_.insert(backlog_.end(), points.begin(), points.end());
}

std::vector<int64_t> PointQueue::Release(int64_t others) {
  std::vector<int64_t> ids;
  size_t taken = 0;
  for (; taken < backlog_.size() && ledger_.Allowance(others) > 0;
       taken += width_) {
    const std::span<const double> x =
        std::span(backlog_).subspan(taken, width_);
    if (ledger_.cache && ledger_.cache->Find(x, /*add=*/false).found) continue;
    ids.push_back(ledger_.next_id++);
    waiting_[ids.back()].assign(x.begin(), x.end());
    ledger_.queued = waiting_.size();
  }
  backlog_.erase(backlog_.begin(), backlog_.begin() + taken);
  return ids;
}

void PointQueue::Remove(int64_t id) {
  waiting_.erase(id);
  ledger_.queued = waiting_.size();
}

void PointQueue::Transfer(Archive& archive, const Problem& problem) {
  std::vector<int64_t> ids;
  std::vector<double> points;
  for (const auto& [id, point] : waiting_) {
    ids.push_back(id);
    points.insert(points.end(), point.begin(), point.end());
  }
  archive(backlog_, ids, points);
  if (!archive.loading() ||
      !archive.Require(points.size() == ids.size() * width_ &&
                       AreLegal(problem, points) &&
                       AreLegal(problem, backlog_))) {
    return;
  }
  for (size_t k = 0; k < ids.size(); ++k) {
    archive.Require(ids[k] >= 0 && ids[k] < ledger_.next_id);
    waiting_[ids[k]].assign(&points[k * width_], &points[k * width_] + width_);
  }
  ledger_.queued = waiting_.size();
}

}  // namespace volery::core
