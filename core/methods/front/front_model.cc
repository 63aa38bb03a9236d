#include "core/methods/front/front_model.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "core/methods/model/maximizer.h"
#include "core/methods/model/normal.h"
#include "core/methods/model/warping.h"
#include "core/methods/pointwise_method.h"
#include "core/support/portable_math.h"

namespace volery::core::portfolio {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

// An objective runs from 0 at its best value to 1 at the worst of the front, or
// of this share of all points if that is worse.
constexpr double kCoveredShare = 0.9;
constexpr double kReference = 1.2;
// Widens the predictions. A front has many places to gain at, and a model that
// is sure of itself keeps filling those that it knows.
constexpr double kCuriosity = 1.3;

// Leaves NaN as it is.
void Standardize(Vector& numbers) {
  double count = 0;
  double sum = 0;
  double squares = 0;
  for (const double number : numbers) {
    if (std::isnan(number)) continue;
    ++count;
    sum += number;
    squares += number * number;
  }
  const double mean = sum / count;
  const double deviation =
      std::sqrt(std::max(squares / count - mean * mean, 1e-6));
  for (double& number : numbers) number = (number - mean) / deviation;
}

}  // namespace

FrontModel::FrontModel(SearchContext& context, size_t objectives)
    : context_(context),
      features_(context.domain),
      objectives_(objectives, GaussianProcess(features_)),
      constraint_(features_) {}

void FrontModel::Add(std::span<const double> x, const Outcomes& outcome) {
  Evaluation added = {Vector(x.begin(), x.end()), outcome.scores[0],
                      Vector(objectives_.size(), kNan), kNan};
  if (!added.score.failed()) {
    std::ranges::transform(outcome.objectives, added.values.begin(), Tame);
  }
  if (added.score.finished()) {
    added.slack = -kInfinity;
    for (const double value : outcome.constraints) {
      added.slack = std::max(added.slack, value);
    }
    for (const double gap : outcome.equalities) {
      added.slack =
          std::max(added.slack, std::abs(gap) - context_.equality_tolerance);
    }
  }
  evaluations_.push_back(std::move(added));
  if (evaluations_.size() == 2 * kMostPoints) Trim();
}

bool FrontModel::informed() const {
  return std::ranges::count_if(evaluations_, &Score::finished,
                               &Evaluation::score) >= 3;
}

std::vector<size_t> FrontModel::Ranks() const {
  std::vector<size_t> ranks;
  ranks.reserve(evaluations_.size());
  for (const Evaluation& b : evaluations_) {
    ranks.push_back(
        std::ranges::count_if(evaluations_, [&](const Evaluation& a) {
          if (!a.score.finished() || !b.score.finished())
            return a.score.finished();
          return a.score.violation != b.score.violation
                     ? a.score.violation < b.score.violation
                     : Dominates(a.values, b.values);
        }));
  }
  return ranks;
}

void FrontModel::Trim() {
  if (evaluations_.size() <= kMostPoints) return;
  const std::vector<size_t> ranks = Ranks();
  std::vector<size_t> order(ranks.size());
  std::iota(order.rbegin(), order.rend(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t i) { return ranks[i]; });
  order.resize(kMostPoints);
  std::ranges::sort(order);
  std::vector<Evaluation> kept;
  kept.reserve(order.size());
  for (const size_t i : order) kept.push_back(std::move(evaluations_[i]));
  evaluations_ = std::move(kept);
}

// Values keep their proportions as far as the front and most other points
// reach, so that volumes there are true. Worse ones are drawn in, and failures
// are worst.
Vector FrontModel::Targets(size_t objective,
                           std::span<const size_t> ranks) const {
  Vector sorted;
  double top = -kInfinity;
  for (size_t i = 0; i < ranks.size(); ++i) {
    const double value = evaluations_[i].values[objective];
    if (!evaluations_[i].score.finished() || !(value < Tame(kInfinity)))
      continue;
    sorted.push_back(value);
    if (ranks[i] == 0) top = std::max(top, value);
  }
  if (sorted.empty()) sorted = {0};
  std::ranges::sort(sorted);
  top = std::max(
      top, sorted[static_cast<size_t>(kCoveredShare * (sorted.size() - 1))]);
  if (top == sorted.front()) top = sorted.back();
  const auto warp = [&](double value) {
    const double z = value == sorted.front()
                         ? 0
                         : (value - sorted.front()) / (top - sorted.front());
    return z > 1 ? 1 + Log(1 + Log(std::min(z, 1e9))) : std::max(z, -1.0);
  };
  const double worst = warp(sorted.back()) + 0.2;
  Vector targets;
  for (const Evaluation& evaluation : evaluations_) {
    const double value = evaluation.values[objective];
    targets.push_back(evaluation.score.failed() ? worst
                      : std::isnan(value)       ? kNan
                                                : std::min(warp(value), worst));
  }
  targets.push_back(kReference);
  Standardize(targets);
  return targets;
}

void FrontModel::Fit(Points pending) {
  Trim();
  const std::vector<size_t> ranks = Ranks();
  std::vector<Vector> rows(ranks.size());
  Vector floor;
  Vector reference;
  for (size_t k = 0; k < objectives_.size(); ++k) {
    const Vector all = Targets(k, ranks);
    Vector points;
    Vector targets;
    for (size_t i = 0; i < rows.size(); ++i) {
      rows[i].push_back(all[i]);
      if (std::isnan(all[i])) continue;
      points.insert(points.end(), evaluations_[i].x.begin(),
                    evaluations_[i].x.end());
      targets.push_back(all[i]);
    }
    objectives_[k].Fit(features_.Of(points), targets);
    floor.push_back(std::ranges::min(targets) - 0.5);
    reference.push_back(all.back());
  }
  if (context_.constrained) FitConstraint();

  open_.emplace(floor, reference);
  front_.clear();
  for (size_t i = 0; i < rows.size(); ++i) {
    if (ranks[i] > 0) continue;
    front_.insert(front_.end(), evaluations_[i].x.begin(),
                  evaluations_[i].x.end());
    if (evaluations_[i].score.violation == 0) open_->Remove(rows[i]);
  }
  // A stopped point's other objectives will never be known, and must not go on
  // looking worth a try.
  for (const Evaluation& evaluation : evaluations_) {
    if (evaluation.score.stopped()) Believe(evaluation.x);
  }
  for (const std::span<const double> x : pending) Believe(x);
}

void FrontModel::FitConstraint() {
  Vector points;
  Vector slacks;
  for (const Evaluation& evaluation : evaluations_) {
    if (evaluation.score.stopped()) continue;
    points.insert(points.end(), evaluation.x.begin(), evaluation.x.end());
    slacks.push_back(evaluation.slack);
  }
  const WarpedConstraint warped = WarpConstraint(slacks);
  constraint_.Fit(features_.Of(points), warped.targets);
  limit_ = warped.limit;
}

void FrontModel::Believe(std::span<const double> x) {
  const Vector features = features_.Of(x);
  Vector row;
  for (GaussianProcess& objective : objectives_) {
    row.push_back(objective.Believe(features));
  }
  if (!context_.constrained || constraint_.Believe(features) <= limit_) {
    open_->Remove(row);
  }
}

Vector FrontModel::Acquire(std::span<const double> points,
                           const Filter& excluded) const {
  const Vector features = features_.Of(points);
  const size_t count = points.size() / features_.size();
  const size_t width = objectives_.size();
  std::vector<Prediction> predictions(count * width);
  for (size_t k = 0; k < width; ++k) {
    size_t i = 0;
    for (const Prediction& prediction : objectives_[k].Predict(features)) {
      predictions[i++ * width + k] = {prediction.mean,
                                      kCuriosity * prediction.deviation};
    }
  }
  Vector merits;
  for (size_t i = 0; i < count; ++i) {
    merits.push_back(excluded(Row(points, i, features_.size()))
                         ? -kInfinity
                         : open_->LogExpectedGain(Row(predictions, i, width)));
  }
  if (!context_.constrained) return merits;
  size_t i = 0;
  for (const auto& [mean, deviation] : constraint_.Predict(features)) {
    merits[i++] += LogBelow((limit_ - mean) / deviation);
  }
  return merits;
}

Vector FrontModel::Propose(const Filter& excluded) {
  const Domain& domain = context_.domain;
  const Vector x = Maximize(
      domain, Region::Around(domain, front_), front_,
      [&](std::span<const double> points) { return Acquire(points, excluded); },
      context_.random);
  Believe(x);
  return x;
}

void FrontModel::Transfer(Archive& archive) {
  uint64_t count = evaluations_.size();
  archive(count);
  if (!archive.Require(count < 2 * kMostPoints)) return;
  evaluations_.resize(count, {{}, {}, Vector(objectives_.size())});
  for (Evaluation& e : evaluations_) {
    TransferRows(archive, features_.size(), e.x);
    archive(e.score, std::span(e.values), e.slack);
    const auto tame = [](double value) { return Tame(value) == value; };
    archive.Require(
        std::ssize(e.x) == features_.size() && e.score.valid() &&
        (!e.score.finished() || std::ranges::all_of(e.values, tame)));
  }
  for (GaussianProcess& objective : objectives_) objective.Transfer(archive);
  constraint_.Transfer(archive);
}

}  // namespace volery::core::portfolio
