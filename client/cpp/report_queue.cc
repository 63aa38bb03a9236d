#include "client/cpp/report_queue.h"

#include <utility>

namespace volery::internal {
namespace {

void Settle(std::optional<std::promise<bool>>& verdict, bool stop) {
  if (verdict) verdict->set_value(stop);
  verdict.reset();
}

}  // namespace

std::future<bool> ReportQueue::Add(const Rows& row, double value, double step) {
  Verdict verdict(std::in_place);
  std::future<bool> stop = verdict->get_future();
  const std::lock_guard lock(mutex_);
  if (!judging_) Settle(verdict, false);
  entries_.push_back({row, value, step, std::move(verdict)});
  return stop;
}

std::optional<v1::OptimizeRequest> ReportQueue::TakeUnsent() {
  const std::lock_guard lock(mutex_);
  while (sent_ < entries_.size()) {
    Entry& entry = entries_[sent_++];
    if (!entry.IsNeeded()) {
      Settle(entry.verdict, false);
      continue;
    }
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
    entries_.pop_front();
  }
}

}  // namespace volery::internal
