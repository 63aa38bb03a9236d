#include "core/methods/smpso/leaders.h"

#include <algorithm>

#include "core/methods/pointwise_method.h"

namespace volery::core {

Leaders::Leaders(size_t dimensions, size_t objectives, size_t capacity)
    : dimensions_(dimensions),
      objectives_(objectives),
      capacity_(capacity),
      points_((capacity + 1) * dimensions),
      values_((capacity + 1) * objectives),
      sorted_(objectives),
      room_(capacity + 1) {
  Clear();
}

void Leaders::Clear() {
  rows_.clear();
  for (std::vector<uint32_t>& order : sorted_) order.clear();
  free_rows_.clear();
  for (uint32_t row = 0; row <= capacity_; ++row) free_rows_.push_back(row);
}

void Leaders::Add(std::span<const double> x, Values values, double violation) {
  if (violation > violation_) return;
  if (violation < violation_) Clear();
  violation_ = violation;
  if (!MakeWay(values)) return;
  Insert(x, values);
  if (size() <= capacity_) return;
  MeasureCrowding();
  size_t crowded = 0;
  double least = kInfinity;
  for (size_t leader = 0; leader < size(); ++leader) {
    if (room_[rows_[leader]] > least) continue;
    least = room_[rows_[leader]];
    crowded = leader;
  }
  Remove(crowded);
}

bool Leaders::MakeWay(Values values) {
  // Only a leader that is no worse in the first objective can cover the values,
  // and only one that is no better can be dominated.
  const std::vector<uint32_t>& order = sorted_[0];
  const auto [equal, worse] = std::ranges::equal_range(
      order, values[0], {}, [&](uint32_t row) { return at(row)[0]; });
  for (auto row = worse; row != order.begin();) {
    if (Covers(at(*--row), values)) return false;
    if (objectives_ == 2) break;  // The rest are worse in the second.
  }
  beaten_.clear();
  for (auto row = equal; row != order.end(); ++row) {
    if (Covers(values, at(*row))) {
      beaten_.push_back(*row);
    } else if (objectives_ == 2) {
      break;
    }
  }
  for (const uint32_t row : beaten_) {
    Remove(std::ranges::find(rows_, row) - rows_.begin());
  }
  return true;
}

void Leaders::Insert(std::span<const double> x, Values values) {
  const uint32_t row = free_rows_.back();
  free_rows_.pop_back();
  rows_.push_back(row);
  std::ranges::copy(x, points_.data() + row * dimensions_);
  std::ranges::copy(values, &values_[row * objectives_]);
  for (size_t k = 0; k < objectives_; ++k) {
    const auto place = std::ranges::upper_bound(
        sorted_[k], values[k], {}, [&](uint32_t r) { return at(r)[k]; });
    sorted_[k].insert(place, row);
  }
  measured_ = false;
}

void Leaders::Remove(size_t leader) {
  const uint32_t row = rows_[leader];
  rows_.erase(rows_.begin() + static_cast<ptrdiff_t>(leader));
  for (std::vector<uint32_t>& order : sorted_) {
    order.erase(std::ranges::find(order, row));
  }
  free_rows_.push_back(row);
  measured_ = false;
}

void Leaders::MeasureCrowding() {
  std::ranges::fill(room_, 0);
  for (size_t k = 0; k < objectives_; ++k) {
    const std::vector<uint32_t>& order = sorted_[k];
    const double unit = 1 / (at(order.back())[k] - at(order.front())[k]);
    if (unit == kInfinity) continue;
    room_[order.front()] = room_[order.back()] = kInfinity;
    for (size_t i = 1; i + 1 < order.size(); ++i) {
      room_[order[i]] += (at(order[i + 1])[k] - at(order[i - 1])[k]) * unit;
    }
  }
  measured_ = true;
}

std::span<const double> Leaders::Choose(Random& random) {
  if (!measured_) MeasureCrowding();
  const size_t a = random.Integer(size());
  const size_t b = random.Integer(size());
  return x(room_[rows_[b]] > room_[rows_[a]] ? b : a);
}

void Leaders::Transfer(Archive& archive) {
  const size_t width = dimensions_ + objectives_;
  Vector table;
  for (size_t leader = 0; leader < size(); ++leader) {
    for (const Values part : {x(leader), at(rows_[leader])}) {
      table.insert(table.end(), part.begin(), part.end());
    }
  }
  archive(violation_);
  TransferRows(archive, width, table);
  if (!archive.loading() ||
      !archive.Require(violation_ >= 0 && table.size() <= capacity_ * width)) {
    return;
  }
  Clear();
  for (size_t i = 0; i < table.size(); i += width) {
    const Values row(&table[i], width);
    Insert(row.first(dimensions_), row.last(objectives_));
  }
}

}  // namespace volery::core
