#include "client/cpp/backlog.h"

#include <algorithm>
#include <utility>

#include "client/cpp/connection.h"
#include "client/cpp/results.h"

namespace volery::internal {

Rows Backlog::Hold(v1::Batch batch) {
  auto held = std::make_shared<HeldBatch>();
  held->batch = std::move(batch);
  held->stored.resize(held->size());
  held_.push_back(held);
  unanswered_ += held->size();
  return {.held = held, .count = held->size()};
}

void Backlog::Add(Rows rows, v1::Results results) {
  if (rows.held->dropped) return;
  unanswered_ -= rows.count;
  for (v1::Failure& failure : *results.mutable_failures()) {
    failure.set_reason(ReasonText(failure.reason()));
  }
  Message& message = messages_.emplace_back();
  *message.request.mutable_results() = std::move(results);
  message.rows.push_back(std::move(rows));
}

void Backlog::Add(const Rows& row, const Outcome& outcome,
                  std::optional<double> seconds) {
  if (row.held->dropped) return;
  --unanswered_;
  Message& message =
      FailedOrStopped(outcome)
          ? OpenMessage(0, 0)
          : OpenMessage(outcome.constraints.size(), outcome.equalities.size());
  message.bytes += AppendOutcome(row.id(), outcome, value_count_, seconds,
                                 *message.request.mutable_results());

  Rows* last = message.rows.empty() ? nullptr : &message.rows.back();
  if (last && last->held == row.held &&
      last->first + last->count == row.first) {
    ++last->count;
  } else {
    message.rows.push_back({.held = row.held, .first = row.first});
  }
}

Backlog::Message& Backlog::OpenMessage(int constraint_count,
                                       int equality_count) {
  if (sent_ < messages_.size()) {
    Message& last = messages_.back();
    if (last.constraint_count == constraint_count &&
        last.equality_count == equality_count && last.bytes < kRequestBytes) {
      return last;
    }
  }
  Message& message = messages_.emplace_back();
  message.constraint_count = constraint_count;
  message.equality_count = equality_count;
  return message;
}

const v1::OptimizeRequest* Backlog::TakeUnsent() {
  return sent_ < messages_.size() ? &messages_[sent_++].request : nullptr;
}

void Backlog::Acknowledge(int64_t count) {
  for (; acknowledged_ < count && sent_ > 0; ++acknowledged_, --sent_) {
    for (const Rows& rows : messages_.front().rows) {
      std::fill_n(rows.held->stored.begin() + rows.first, rows.count, true);
      rows.held->stored_count += rows.count;
    }
    messages_.pop_front();
  }
  std::erase_if(held_, [](const std::shared_ptr<HeldBatch>& held) {
    return held->stored_count == held->size();
  });
}

void Backlog::Restart(v1::Start& start) {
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

void Backlog::DropAll() {
  for (const std::shared_ptr<HeldBatch>& held : held_) held->dropped = true;
  held_.clear();
  messages_.clear();
  unanswered_ = 0;
}

}  // namespace volery::internal
