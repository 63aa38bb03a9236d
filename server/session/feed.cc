#include "server/session/feed.h"

#include <algorithm>
#include <utility>

#include "server/session/wire.h"

namespace volery::server {

void Feed::Push(const v1::OptimValues& values,
                std::shared_ptr<const Swarm> swarm) {
  const size_t numbers =
      values.bestx_size() +
      (swarm ? swarm->points.size() + swarm->values.size() : 0);
  const int64_t bytes = sizeof(Report) + numbers * sizeof(double);
  reports_.push_back({values, std::move(swarm), bytes});
  bytes_ += bytes;
  // A report that is partly sent must be finished.
  const size_t oldest = reports_.front().rows_sent > 0 ? 1 : 0;
  while (bytes_ > max_bytes_ && reports_.size() > oldest + 2) {
    bytes_ -= reports_[oldest].bytes;
    reports_.erase(reports_.begin() + oldest);
  }
}

void Feed::Pop(v1::OptimValues& out) {
  Report& report = reports_.front();
  if (report.swarm && !report.swarm->values.empty() && TakeRows(report, out)) {
    out.set_partial(true);
    return;
  }
  out.MergeFrom(report.values);
  bytes_ -= report.bytes;
  reports_.pop_front();
}

bool Feed::TakeRows(Report& report, v1::OptimValues& out) {
  const Swarm& swarm = *report.swarm;
  const size_t nvars = swarm.points.size() / swarm.values.size();
  const size_t room = kMessageBudget / sizeof(double) - nvars;  // For bestx.
  const size_t first = report.rows_sent;
  const size_t rows = std::min(swarm.values.size() - first, room / (nvars + 1));
  Append(std::span(swarm.points).subspan(first * nvars, rows * nvars),
         out.mutable_swarm());
  Append(std::span(swarm.values).subspan(first, rows),
         out.mutable_swarmfvals());
  report.rows_sent += rows;
  return report.rows_sent < swarm.values.size();
}

}  // namespace volery::server
