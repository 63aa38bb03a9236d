#include "core/methods/model/evidence.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace volery::core {

Evidence::Neighbor Evidence::Nearest(std::span<const double> x,
                                     size_t except) const {
  Neighbor nearest;
  for (size_t row = 0; row < size(); ++row) {
    const std::span<const double> y = point(row);
    double square = 0;
    for (size_t i = 0; i < x.size(); ++i)
      square += (x[i] - y[i]) * (x[i] - y[i]);
    if (square < nearest.squared_distance && row != except)
      nearest = {row, square};
  }
  return nearest;
}

std::vector<size_t> Evidence::Ranking() const {
  std::vector<size_t> rows(size());
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::stable_sort(rows, IsBetter, [&](size_t row) {
    const Score& score = outcomes().scores[row];
    return score.stopped() ? Score{score.value} : score;
  });
  return rows;
}

size_t Evidence::LeastUseful() const {
  const std::vector<size_t> ranking = Ranking();
  Neighbor least = {ranking.back()};
  for (const size_t row : std::span(ranking).last(size() / 2)) {
    const double square = Nearest(point(row), row).squared_distance;
    if (square < least.squared_distance) least = {row, square};
  }
  return least.row;
}

void Evidence::Set(size_t row, std::span<const double> x,
                   const Outcomes& outcome) {
  std::ranges::copy(x, points_.begin() + row * x.size());
  table_.Set(row, outcome, 0);
}

void Evidence::Add(std::span<const double> x, const Outcomes& outcome,
                   double radius) {
  const Neighbor twin = Nearest(x, size());
  if (twin.squared_distance < radius * radius) {
    if (IsBetter(outcome.scores[0], outcomes().scores[twin.row])) {
      Set(twin.row, x, outcome);
    }
  } else if (size() == kMostPoints) {
    Set(LeastUseful(), x, outcome);
  } else {
    points_.insert(points_.end(), x.begin(), x.end());
    table_.Append(outcome);
  }
}

void Evidence::Transfer(Archive& archive) {
  archive(points_);
  table_.Transfer(archive);
  archive.Require(size() <= kMostPoints &&
                  points_.size() == size() * domain_.size() &&
                  std::ranges::all_of(
                      points_, [](double x) { return std::abs(x) <= 1e30; }));
}

}  // namespace volery::core
