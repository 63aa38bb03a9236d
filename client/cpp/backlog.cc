#include "client/cpp/backlog.h"

#include <algorithm>
#include <utility>

#include "client/cpp/connection.h"
#include "client/cpp/results.h"

namespace volery::internal {
namespace {

size_t PointBytes(const HeldBatch& held) {
  return held.point(0).size_bytes() + sizeof(int64_t);
}

void Claim(const HeldBatch& held, int row, v1::Batch& batch) {
  const std::span<const double> point = held.point(row);
  batch.add_ids(held.batch.ids(row));
  batch.mutable_points()->Add(point.begin(), point.end());
}

// Removes all but the first `count` points from `runs`, and returns them.
std::vector<Rows> SplitRows(std::vector<Rows>& runs, int count) {
  std::vector<Rows> rest;
  for (Rows& rows : runs) {
    const int kept = std::min(count, rows.count);
    if (kept < rows.count) {
      rest.push_back({rows.held, rows.first + kept, rows.count - kept});
    }
    rows.count = kept;
    count -= kept;
  }
  std::erase_if(runs, [](const Rows& rows) { return rows.count == 0; });
  return rest;
}

}  // namespace

size_t Backlog::Message::BytesWithPoints() const {
  size_t total = request.ByteSizeLong();
  for (const Rows& run : rows) total += run.count * PointBytes(*run.held);
  return total;
}

size_t Backlog::bytes() const {
  size_t total = 0;
  for (const Message& message : messages_)
    total += message.request.ByteSizeLong();
  for (const std::shared_ptr<HeldBatch>& held : held_) {
    total += (held->size() - held->stored_count) * PointBytes(*held);
  }
  return total;
}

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
  if (std::max(sent_, parcel_.value_or(0)) < messages_.size()) {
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
  return has_unsent() ? &messages_[sent_++].request : nullptr;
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

void Backlog::AcknowledgeAll() {
  sent_ = std::exchange(parcel_, std::nullopt).value_or(sent_);
  Acknowledge(acknowledged_ + static_cast<int64_t>(sent_));
}

void Backlog::Restart(v1::Start& start) {
  sent_ = 0;
  acknowledged_ = 0;
  parcel_.reset();
  start.clear_held();
  for (const std::shared_ptr<HeldBatch>& held : held_) {
    v1::Batch& batch = *start.add_held();
    for (int row = 0; row < held->size(); ++row) {
      if (!held->stored[row]) Claim(*held, row, batch);
    }
  }
}

void Backlog::RestartWithParcel(size_t bytes, v1::Start& start) {
  sent_ = 0;
  acknowledged_ = 0;
  start.clear_held();
  SplitOldest(bytes);
  v1::Batch& batch = *start.add_held();
  size_t count = 0;
  size_t total = 0;
  for (const Message& message : messages_) {
    total += message.BytesWithPoints();
    if (count > 0 && total > bytes) break;
    ++count;
    for (const Rows& rows : message.rows) {
      for (int i = 0; i < rows.count; ++i)
        Claim(*rows.held, rows.first + i, batch);
    }
  }
  parcel_ = count;
}

// Halves the oldest message until it fits, since its points may differ in size.
void Backlog::SplitOldest(size_t bytes) {
  while (messages_.front().BytesWithPoints() > bytes) {
    Message& oldest = messages_.front();
    const int half = (oldest.request.results().ids_size() + 1) / 2;
    std::optional<v1::Results> results =
        SplitResults(*oldest.request.mutable_results(), half);
    if (!results) return;
    Message rest = {.rows = SplitRows(oldest.rows, half)};
    *rest.request.mutable_results() = *std::move(results);
    messages_.insert(messages_.begin() + 1, std::move(rest));
  }
}

bool Backlog::IsOnStream(const Rows& row) const {
  if (!parcel_) return true;
  const auto has_row = [&](const Rows& rows) {
    return rows.held == row.held && rows.first <= row.first &&
           row.first < rows.first + rows.count;
  };
  return std::any_of(messages_.begin(), messages_.begin() + *parcel_,
                     [&](const Message& message) {
                       return std::ranges::any_of(message.rows, has_row);
                     });
}

void Backlog::DropAll() {
  for (const std::shared_ptr<HeldBatch>& held : held_) held->dropped = true;
  held_.clear();
  messages_.clear();
  unanswered_ = 0;
}

}  // namespace volery::internal
