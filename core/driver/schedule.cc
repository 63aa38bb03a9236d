#include "core/driver/schedule.h"

#include "absl/strings/str_cat.h"

namespace volery::core {

Batch Schedule::Ask() {
  if (const std::optional<Batch> batch = InPlace()) return *batch;
  asked_ids_.clear();
  asked_ids_.reserve(row_count());
  asked_points_.clear();
  asked_points_.reserve(points_.size());
  ListWaiting(asked_ids_);
  for (const int64_t id : asked_ids_) {
    const std::span<const double> point = Point(id);
    asked_points_.insert(asked_points_.end(), point.begin(), point.end());
  }
  return {asked_ids_, asked_points_};
}

std::vector<int64_t> Schedule::WaitingIds() const {
  std::vector<int64_t> ids;
  ids.reserve(waiting_);
  ListWaiting(ids);
  return ids;
}

absl::StatusOr<std::span<const int32_t>> Schedule::Locate(
    std::span<const int64_t> ids) {
  located_.clear();
  located_.reserve(row_count());
  seen_.resize(row_count());
  absl::Status status;
  for (const int64_t id : ids) {
    const int32_t row = RowOf(id);
    if (row == kNoRow || seen_[row] != 0) {
      status = absl::InvalidArgumentError(absl::StrCat(
          "id ", id,
          row == kNoRow ? " is not waiting for a value" : " is given twice"));
      break;
    }
    seen_[row] = 1;
    located_.push_back(row);
  }
  for (const int32_t row : located_) seen_[row] = 0;
  if (!status.ok()) return status;
  return std::span<const int32_t>(located_);
}

}  // namespace volery::core
