#include "core/pareto/hypervolume_meter.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "core/pareto/dominance.h"
#include "core/pareto/dominance_tree.h"
#include "core/pareto/hypervolume.h"
#include "core/support/archive.h"
#include "core/support/random.h"

namespace volery::core {
namespace {

constexpr size_t kRays = 2048;
constexpr double kLargest = std::numeric_limits<double>::max();

bool AllFinite(Values values) {
  return std::ranges::all_of(values, [](double v) { return std::isfinite(v); });
}

// Rays through a Latin hypercube on the unit cube's far faces. If a region
// reaches t times as far as the faces, its volume is the mean of t^objectives.
std::vector<double> RayReciprocals(size_t objectives) {
  Random random(objectives);
  std::vector<double> rays(objectives * kRays);
  for (size_t k = 0; k < objectives; ++k) {
    double* row = &rays[k * kRays];
    for (size_t i = 0; i < kRays; ++i) {
      row[i] = (static_cast<double>(i) + 0.5) / kRays;
      std::swap(row[i], row[random.Integer(i + 1)]);
    }
  }
  for (size_t i = 0; i < kRays; ++i) {
    double longest = 0;
    for (size_t k = 0; k < objectives; ++k) {
      longest = std::max(longest, rays[k * kRays + i]);
    }
    for (size_t k = 0; k < objectives; ++k) {
      rays[k * kRays + i] = longest / rays[k * kRays + i];
    }
  }
  return rays;
}

}  // namespace

HypervolumeMeter::HypervolumeMeter(size_t objectives, Values reference)
    : objectives_(objectives),
      reference_(reference.begin(), reference.end()),
      measured_(objectives) {
  if (exact()) return;
  units_.resize(objectives);
  slowness_ = RayReciprocals(objectives);
  reach_.resize(kRays);
}

void HypervolumeMeter::Add(Values row, bool dominated) {
  const bool counts = reference_.empty()
                          ? AllFinite(row)
                          : !dominated && IsInside(row, reference_);
  if (counts) noted_.insert(noted_.end(), row.begin(), row.end());
}

void HypervolumeMeter::Update(const DominanceTree& front) {
  if (reference_.empty()) {
    if (noted_.size() < kRowsToChooseFrom * objectives_) return;
    ChooseReference();
  }
  if (noted_.empty()) return;
  if (exact()) {
    AddContributions();
  } else {
    Estimate(front);
  }
  noted_.clear();
}

void HypervolumeMeter::ChooseReference() {
  const std::vector<Values> rows = SortedRows(noted_, objectives_);
  std::vector<double> nadir(objectives_, -kLargest);
  DominanceTree front(objectives_);
  for (const Values row : rows) {
    if (front.Dominates(row)) continue;
    front.Insert(0, row);
    for (size_t k = 0; k < objectives_; ++k) {
      nadir[k] = std::max(nadir[k], row[k]);
    }
  }
  std::vector<double> column(rows.size());
  for (size_t k = 0; k < objectives_; ++k) {
    std::ranges::transform(rows, column.begin(),
                           [&](Values r) { return r[k]; });
    std::ranges::sort(column);
    const double corner = std::max(nadir[k], column[column.size() / 2]);
    double range = corner - column.front();
    if (range == 0) range = column.back() - column.front();
    if (range == 0) range = std::max(std::abs(corner), 1.0);
    reference_.push_back(
        std::nextafter(std::min(corner + range / 10, kLargest), kLargest));
  }
}

void HypervolumeMeter::AddContributions() {
  std::vector<double> shared;
  std::vector<int64_t> removed;
  for (const Values row : SortedRows(noted_, objectives_)) {
    if (!IsInside(row, reference_)) continue;
    measured_.SharedCorners(row, shared);
    if (std::ranges::equal(shared, row)) continue;
    const double gain =
        BoxVolume(row, reference_) - Hypervolume(shared, reference_);
    if (gain > 0) volume_ += gain;
    measured_.RemoveDominated(row, removed);
    measured_.Insert(0, row);
  }
}

void HypervolumeMeter::Estimate(const DominanceTree& front) {
  if (Rescale()) {
    std::ranges::fill(reach_, 0);
    ExtendRays(front.Rows());
  } else {
    ExtendRays(noted_);
  }
  double sum = 0;
  for (const double reach : reach_) {
    double power = 1;
    for (size_t k = 0; k < objectives_; ++k) power *= reach;
    sum += power;
  }
  double estimate = sum / kRays;
  for (const double unit : units_) estimate *= unit;
  volume_ = std::max(volume_, estimate);
}

// The rays sample a region well only if it is about as long in each objective,
// so the units follow the front once it has outgrown them.
bool HypervolumeMeter::Rescale() {
  std::vector<double> extent = units_;
  bool outgrown = false;
  for (size_t i = 0; i < noted_.size(); i += objectives_) {
    const Values row(&noted_[i], objectives_);
    if (!IsInside(row, reference_)) continue;
    for (size_t k = 0; k < objectives_; ++k) {
      extent[k] = std::clamp(reference_[k] - row[k], extent[k], kLargest);
      outgrown |= extent[k] > 2 * units_[k];
    }
  }
  if (outgrown) units_ = std::move(extent);
  return outgrown;
}

void HypervolumeMeter::ExtendRays(Values rows) {
  std::array<double, kRays> reach;
  for (size_t first = 0; first < rows.size(); first += objectives_) {
    const Values row = rows.subspan(first, objectives_);
    if (!IsInside(row, reference_)) continue;
    reach.fill(kLargest);
    for (size_t k = 0; k < objectives_; ++k) {
      const double side = (reference_[k] - row[k]) / units_[k];
      const double* slowness = &slowness_[k * kRays];
      for (size_t i = 0; i < kRays; ++i) {
        reach[i] = std::min(reach[i], side * slowness[i]);
      }
    }
    for (size_t i = 0; i < kRays; ++i) {
      reach_[i] = std::max(reach_[i], reach[i]);
    }
  }
}

void HypervolumeMeter::Transfer(Archive& archive) {
  std::vector<double> front;
  const std::vector<double> unsorted = measured_.Rows();
  for (const Values row : SortedRows(unsorted, objectives_)) {
    front.insert(front.end(), row.begin(), row.end());
  }
  archive(reference_, noted_, volume_, front, std::span(units_),
          std::span(reach_));
  if (!archive.loading() ||
      !archive.Require(
          (reference_.empty() || reference_.size() == objectives_) &&
          noted_.size() % objectives_ == 0 && front.size() % objectives_ == 0 &&
          AllFinite(reference_) && AllFinite(noted_) && AllFinite(front) &&
          AllFinite(units_))) {
    return;
  }
  measured_ = DominanceTree(objectives_);
  for (const Values row : SortedRows(front, objectives_)) {
    measured_.Insert(0, row);
  }
}

}  // namespace volery::core
