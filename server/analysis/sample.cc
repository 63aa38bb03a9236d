#include "server/analysis/sample.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <utility>

#include "server/analysis/random.h"

namespace volery::server::analysis {
namespace {

constexpr size_t kMaxNumbers = 250'000;
constexpr size_t kMinRows = 20;
constexpr size_t kMaxRows = 5000;

// The loss of a row that can be the result; otherwise NaN.
double Standing(const Space& space, const Row& row, int objective) {
  return row.state == Row::State::kComplete
             ? space.objectives()[objective].Loss(row.values[objective])
             : NAN;
}

// Marks the `count` rows with the least keys, of which none is NaN.
template <typename Key>
void KeepLeast(const std::vector<Row>& rows, size_t count, Key key,
               std::vector<bool>& kept) {
  std::vector<std::pair<double, size_t>> keyed;
  keyed.reserve(rows.size());
  for (size_t i = 0; i < rows.size(); ++i) {
    const double value = key(rows[i]);
    if (!std::isnan(value)) keyed.emplace_back(value, i);
  }
  count = std::min(count, keyed.size());
  std::nth_element(keyed.begin(), keyed.begin() + count, keyed.end());
  for (size_t i = 0; i < count; ++i) kept[keyed[i].second] = true;
}

// Marks the best row in each of at most `count` stretches of ids, so that the
// best so far can be drawn. Their length is a power of two: as a run grows they
// merge in pairs, and never need a row that was dropped.
void KeepBestOfStretches(const Space& space, const std::vector<Row>& rows,
                         size_t count, std::vector<bool>& kept) {
  const uint64_t length = std::bit_ceil(uint64_t{1} + rows.back().id / count);
  std::vector<std::pair<double, size_t>> best(count, {NAN, 0});
  for (size_t i = 0; i < rows.size(); ++i) {
    const double loss = Standing(space, rows[i], 0);
    auto& leader = best[rows[i].id / length];
    if (std::isnan(leader.first) || loss < leader.first) leader = {loss, i};
  }
  for (const auto& [loss, index] : best) {
    if (!std::isnan(loss)) kept[index] = true;
  }
}

}  // namespace

Sample::Sample(const v1::Session& session)
    : space_(session),
      options_(session.options()),
      capacity_(std::clamp(
          kMaxNumbers / std::max<size_t>(space_.variables().size(), 1),
          kMinRows, kMaxRows)) {}

void Sample::Add(const v1::Evaluation& evaluation) {
  if (evaluation.id() < 0) return;
  rows_.push_back(MakeRow(space_, options_, evaluation));
  tidy_ = false;
  if (rows_.size() >= 2 * capacity_) Tidy();
}

std::span<const Row> Sample::Rows() {
  if (!tidy_) Tidy();
  return rows_;
}

void Sample::Tidy() {
  if (!std::ranges::is_sorted(rows_, {}, &Row::id)) {
    std::ranges::sort(rows_, {}, &Row::id);
  }
  const auto same = [](const Row& a, const Row& b) { return a.id == b.id; };
  rows_.erase(std::unique(rows_.begin(), rows_.end(), same), rows_.end());
  overflowed_ = overflowed_ || rows_.size() > capacity_;
  if (overflowed_) Thin();
  tidy_ = true;
}

void Sample::Thin() {
  const size_t twentieth = capacity_ / 20;
  std::vector<bool> kept(rows_.size());
  const int objectives = space_.objectives().size();
  for (int i = 0; i < objectives; ++i) {
    const auto loss = [&](const Row& row) { return Standing(space_, row, i); };
    KeepLeast(rows_, 3 * twentieth / objectives, loss, kept);
  }
  KeepBestOfStretches(space_, rows_, 4 * twentieth, kept);
  std::fill_n(kept.begin(), 2 * twentieth, true);
  std::fill_n(kept.rbegin(), 2 * twentieth, true);
  const auto latest_failure = [](const Row& row) {
    return row.state == Row::State::kFailed ? -static_cast<double>(row.id)
                                            : NAN;
  };
  KeepLeast(rows_, twentieth, latest_failure, kept);
  const auto lot = [](const Row& row) { return Random(row.id).Share(); };
  KeepLeast(rows_, 8 * twentieth, lot, kept);

  size_t size = 0;
  for (size_t i = 0; i < rows_.size(); ++i) {
    if (kept[i] && size++ != i) rows_[size - 1] = std::move(rows_[i]);
  }
  rows_.resize(size);
}

}  // namespace volery::server::analysis
