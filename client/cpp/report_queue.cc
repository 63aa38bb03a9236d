#include "client/cpp/report_queue.h"

#include <utility>

namespace volery::internal {
namespace {

// The server's rule for thinning a long curve. Applying it here too bounds the
// memory and the traffic of an objective that reports in its inner loop.
constexpr int kDenseReports = 200;
constexpr int kMostReports = 2000;
constexpr double kLeastGrowth = 1.01;

void Settle(std::optional<std::promise<bool>>& verdict, bool stop) {
  if (verdict) verdict->set_value(stop);
  verdict.reset();
}

}  // namespace

bool ReportQueue::Curve::Keep(double step) {
  if (step <= last_step) count = 0;  // A new attempt.
  if (count >= kMostReports ||
      (count >= kDenseReports && step < kLeastGrowth * last_step)) {
    return false;
  }
  ++count;
  last_step = step;
  return true;
}

std::future<bool> ReportQueue::Add(const Rows& row, double value, double step) {
  Verdict verdict(std::in_place);
  std::future<bool> stop = verdict->get_future();
  const std::lock_guard lock(mutex_);
  if (!judging_) Settle(verdict, false);
  const bool kept = curves_[row.id()].Keep(step);
  if (kept || judging_) {
    entries_.push_back({row, value, step, std::move(verdict), kept});
  }
  return stop;
}

std::optional<v1::OptimizeRequest> ReportQueue::TakeUnsent(
    const Backlog& backlog) {
  const std::lock_guard lock(mutex_);
  while (sent_ < entries_.size()) {
    Entry& entry = entries_[sent_];
    if (entry.verdict && backlog.has_unsent()) break;
    ++sent_;
    if (!entry.IsNeeded() || !backlog.IsOnStream(entry.row)) {
      Settle(entry.verdict, false);
      continue;
    }
    entry.wanted = entry.kept;
    awaited_.push_back(std::exchange(entry.verdict, std::nullopt));
    v1::OptimizeRequest request;
    v1::PointReport& report = *request.mutable_report();
    report.set_id(entry.row.id());
    report.mutable_report()->set_value(entry.value);
    report.mutable_report()->set_step(entry.step);
    return request;
  }
  return std::nullopt;
}

void ReportQueue::OnVerdict(const v1::Verdict& verdict) {
  const std::lock_guard lock(mutex_);
  if (awaited_.empty()) return;
  Settle(awaited_.front(), verdict.stop());
  awaited_.pop_front();
}

void ReportQueue::ExpectVerdicts() {
  const std::lock_guard lock(mutex_);
  judging_ = true;
}

void ReportQueue::Restart() {
  const std::lock_guard lock(mutex_);
  for (Verdict& verdict : awaited_) Settle(verdict, false);
  for (Entry& entry : entries_) Settle(entry.verdict, false);
  awaited_.clear();
  sent_ = 0;
  judging_ = false;
}

void ReportQueue::Prune() {
  const std::lock_guard lock(mutex_);
  if (!judging_) awaited_.clear();
  for (; sent_ > 0 && !entries_.front().IsNeeded(); --sent_) {
    if (entries_.front().kept) curves_.erase(entries_.front().row.id());
    entries_.pop_front();
  }
}

}  // namespace volery::internal
