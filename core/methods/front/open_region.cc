#include "core/methods/front/open_region.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "core/methods/model/normal.h"
#include "core/support/portable_math.h"

namespace volery::core {

OpenRegion::OpenRegion(Values floor, Values reference) : boxes_(1) {
  for (size_t k = 0; k < reference.size(); ++k) {
    cuts_.push_back({floor[k], reference[k]});
    boxes_[0].insert(boxes_[0].end(), {0, 1});
  }
}

double OpenRegion::Size(const Box& box) const {
  double size = 1;
  for (size_t k = 0; k < cuts_.size(); ++k) {
    size *= cuts_[k][box[2 * k + 1]] - cuts_[k][box[2 * k]];
  }
  return size > 0 ? size : 0;
}

void OpenRegion::Remove(Values row) {
  const auto cut = static_cast<uint32_t>(cuts_[0].size());
  std::vector<Box> rest;
  bool split = false;
  for (Box& box : boxes_) {
    bool touched = true;
    for (size_t k = 0; k < cuts_.size(); ++k) {
      touched &= row[k] < cuts_[k][box[2 * k + 1]];
    }
    split |= touched;
    if (!touched) {
      rest.push_back(std::move(box));
      continue;
    }
    // Peel off the part that is better than the row in each objective in turn.
    for (size_t k = 0; k < cuts_.size(); ++k) {
      if (box[2 * k] != 0 && row[k] <= cuts_[k][box[2 * k]]) continue;
      rest.push_back(box);
      rest.back()[2 * k + 1] = cut;
      box[2 * k] = cut;
    }
  }
  boxes_ = std::move(rest);
  for (size_t k = 0; split && k < cuts_.size(); ++k) cuts_[k].push_back(row[k]);
  if (boxes_.size() <= kMostBoxes) return;
  std::ranges::stable_sort(boxes_, std::ranges::greater(),
                           [&](const Box& box) { return Size(box); });
  boxes_.resize(kMostBoxes);
}

// The part of a box that a point dominates is a product over the objectives,
// and so is its mean: of the expected shortfall from the upper cut less that
// from the lower.
double OpenRegion::LogExpectedGain(std::span<const Prediction> values) const {
  const size_t cuts = cuts_[0].size();
  Vector shortfalls(values.size() * cuts);
  for (size_t k = 0; k < values.size(); ++k) {
    const auto [mean, deviation] = values[k];
    for (size_t i = 1; i < cuts; ++i) {
      const double z = (cuts_[k][i] - mean) / deviation;
      shortfalls[k * cuts + i] = deviation * (z > 6     ? z
                                              : z < -20 ? 0
                                                        : Exp(LogShortfall(z)));
    }
  }
  double gain = 1e-300;
  for (const Box& box : boxes_) {
    double product = 1;
    for (size_t k = 0; k < values.size(); ++k) {
      const double* shortfall = &shortfalls[k * cuts];
      product *=
          std::max(shortfall[box[2 * k + 1]] - shortfall[box[2 * k]], 0.0);
    }
    gain += product;
  }
  return Log(gain);
}

}  // namespace volery::core
