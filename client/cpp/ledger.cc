#include "client/cpp/ledger.h"

#include <algorithm>
#include <limits>
#include <string>
#include <string_view>
#include <utility>

#include "client/cpp/utf8.h"

namespace volery::internal {
namespace {

constexpr size_t kMaxReasonBytes = 4096;
constexpr size_t kMaxReportBytes = size_t{1} << 20;

std::string Reason(std::string_view text) {
  return ToValidUtf8(text.substr(0, kMaxReasonBytes));
}

}  // namespace

Rows Ledger::Hold(v1::Batch batch) {
  auto held = std::make_shared<HeldBatch>();
  held->batch = std::move(batch);
  held->stored.resize(held->size());
  held_.push_back(held);
  unanswered_ += held->size();
  return {.held = held, .count = held->size()};
}

void Ledger::Add(Rows rows, v1::Results results) {
  if (rows.held->dropped) return;
  unanswered_ -= rows.count;
  for (v1::Failure& failure : *results.mutable_failures()) {
    failure.set_reason(Reason(failure.reason()));
  }
  Report& report = reports_.emplace_back();
  *report.request.mutable_results() = std::move(results);
  report.rows.push_back(std::move(rows));
}

void Ledger::Add(const Rows& row, const Outcome& outcome) {
  if (row.held->dropped) return;
  --unanswered_;
  const bool failed = !outcome.failure.empty();
  Report& report = failed ? OpenReport(0, 0)
                          : OpenReport(outcome.constraints.size(),
                                       outcome.equalities.size());
  v1::Results& results = *report.request.mutable_results();
  const int64_t id = row.held->batch.ids(row.first);
  results.add_ids(id);
  if (failed) {
    results.add_values(std::numeric_limits<double>::quiet_NaN());
    v1::Failure& failure = *results.add_failures();
    failure.set_id(id);
    failure.set_reason(Reason(outcome.failure));
    report.bytes += failure.reason().size();
  } else {
    results.add_values(outcome.fval);
    for (double value : outcome.constraints) results.add_constraints(value);
    for (double value : outcome.equalities) results.add_equalities(value);
  }
  report.bytes +=
      sizeof(double) * (2 + report.constraint_count + report.equality_count);

  Rows* last = report.rows.empty() ? nullptr : &report.rows.back();
  if (last && last->held == row.held &&
      last->first + last->count == row.first) {
    ++last->count;
  } else {
    report.rows.push_back({.held = row.held, .first = row.first});
  }
}

Ledger::Report& Ledger::OpenReport(int constraint_count, int equality_count) {
  if (sent_ < reports_.size()) {
    Report& last = reports_.back();
    if (last.constraint_count == constraint_count &&
        last.equality_count == equality_count && last.bytes < kMaxReportBytes) {
      return last;
    }
  }
  Report& report = reports_.emplace_back();
  report.constraint_count = constraint_count;
  report.equality_count = equality_count;
  return report;
}

const v1::OptimizeRequest* Ledger::TakeUnsent() {
  return sent_ < reports_.size() ? &reports_[sent_++].request : nullptr;
}

void Ledger::Acknowledge(int64_t count) {
  for (; acknowledged_ < count && sent_ > 0; ++acknowledged_, --sent_) {
    for (const Rows& rows : reports_.front().rows) {
      std::fill_n(rows.held->stored.begin() + rows.first, rows.count, true);
      rows.held->stored_count += rows.count;
    }
    reports_.pop_front();
  }
  std::erase_if(held_, [](const std::shared_ptr<HeldBatch>& held) {
    return held->stored_count == held->size();
  });
}

void Ledger::Restart(v1::Start& start) {
  sent_ = 0;
  acknowledged_ = 0;
  start.clear_held();
  for (const std::shared_ptr<HeldBatch>& held : held_) {
    v1::Batch& batch = *start.add_held();
    for (int row = 0; row < held->size(); ++row) {
      if (held->stored[row]) continue;
      const std::span<const double> point = held->point(row);
      batch.add_ids(held->batch.ids(row));
      batch.mutable_points()->Add(point.begin(), point.end());
    }
  }
}

void Ledger::DropAll() {
  for (const std::shared_ptr<HeldBatch>& held : held_) held->dropped = true;
  *this = {};
}

}  // namespace volery::internal
