#include "core/methods/model/model_search.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/methods/model/normal.h"
#include "core/methods/model/warping.h"
#include "core/support/ablation.h"
#include "core/support/portable_math.h"

namespace volery::core {
namespace {

// With more constraints, one model follows the greatest of them.
constexpr size_t kMostConstraintModels = 4;
// With more pending points, the model knows of the latest only.
constexpr size_t kMostBeliefs = 100;
// Foreign points this close together, such as finite differences, count as one.
constexpr double kForeignRadius = 2e-3;
constexpr double kOwnRadius = 1e-9;
constexpr size_t kSeeds = 5;

// The first points keep this far from the bounds, where real models mostly
// fail or learn nothing. Each is the most remote of so many draws.
constexpr double kMargin = 0.08;
constexpr int kDraws = 3;
// Those that are stopped early cost little, so up to so many are replaced.
constexpr std::ptrdiff_t kMostReplaced = 8;

// The trust region's half width falls from the first, by a factor of e for so
// many finished points, but not below the last.
constexpr double kFirstRadius = 0.22;
constexpr double kPointsToShrink = 50;
constexpr double kLeastRadius = 0.04;
constexpr double kBoldDoubt = 3;

constexpr int32_t kTagsEach = Scopes::kCount + 1;

double SquaredDistance(std::span<const double> a, std::span<const double> b) {
  double sum = 0;
  for (size_t i = 0; i < a.size(); ++i) {
    sum += std::min((a[i] - b[i]) * (a[i] - b[i]), 1.0);
  }
  return sum;
}

}  // namespace

ModelSearch::ModelSearch(const Domain& domain, Settings settings)
    : domain_(domain),
      settings_(std::move(settings)),
      features_(domain),
      random_(settings_.seed, 2),
      evidence_(domain),
      objective_(features_) {}

double ModelSearch::EstimateMemory(int dimension) {
  const double points = Evidence::kMostPoints + kMostBeliefs;
  return 8 * (kMostConstraintModels + 5) * points * (points + dimension);
}

double ModelSearch::EstimateStepCost(int dimension) {
  return 1000.0 * Evidence::kMostPoints * (Evidence::kMostPoints + dimension);
}

Proposal ModelSearch::Propose(int most) {
  tags_.clear();
  points_.clear();
  const size_t width = domain_.size();
  const int count = most == kRound ? settings_.parallelism : most;
  bool fitted = false;
  while (std::ssize(tags_) < count) {
    if (proposed_ < std::ssize(settings_.first_points) / domain_.size()) {
      const auto first = settings_.first_points.begin() + proposed_ * width;
      AddPending({first, first + width});
    } else if (!IsInformed() || pending_tags_.size() > kMostBeliefs) {
      AddPending(NextSpreadOut());
    } else {
      if (!std::exchange(fitted, true)) Fit();
      const Scope scope = scopes_.Next();
      const Vector x = NextByModel(scope);
      AddPending(x, scope);
      if (std::ssize(tags_) < count) Believe(x);
    }
  }
  return {tags_, points_};
}

void ModelSearch::AddPending(const Vector& x, std::optional<Scope> scope) {
  const int32_t serial = proposed_++ % (INT32_MAX / kTagsEach);
  tags_.push_back(serial * kTagsEach +
                  (scope ? static_cast<int32_t>(*scope) : Scopes::kCount));
  points_.insert(points_.end(), x.begin(), x.end());
  pending_tags_.push_back(tags_.back());
  pending_points_.insert(pending_points_.end(), x.begin(), x.end());
}

std::span<const double> ModelSearch::Pending(int32_t tag) const {
  const size_t place =
      std::ranges::find(pending_tags_, tag) - pending_tags_.begin();
  if (place == pending_tags_.size()) return {};
  return std::span(pending_points_)
      .subspan(place * domain_.size(), domain_.size());
}

void ModelSearch::Observe(const Observation& observation) {
  const size_t width = domain_.size();
  for (size_t row = 0; row < observation.outcomes.size(); ++row) {
    const Outcomes outcome = observation.outcomes.Rows(row);
    if (observation.foreign()) {
      evidence_.Add(observation.points.subspan(row * width, width), outcome,
                    settings_.noisy ? 0 : kForeignRadius);
    } else {
      ObserveOwn(observation.tags[row], outcome);
    }
  }
}

void ModelSearch::ObserveOwn(int32_t tag, const Outcomes& outcome) {
  const std::span<const double> x = Pending(tag);
  if (x.empty()) return;
  if (tag >= 0 && tag % kTagsEach < Scopes::kCount) {
    scopes_.Learn(static_cast<Scope>(tag % kTagsEach),
                  std::ranges::all_of(
                      evidence_.outcomes().scores, [&](const Score& other) {
                        return IsBetter(outcome.scores[0], other);
                      }));
  }
  evidence_.Add(x, outcome, settings_.noisy ? 0 : kOwnRadius);
  const size_t first = x.data() - pending_points_.data();
  pending_tags_.erase(pending_tags_.begin() + first / x.size());
  pending_points_.erase(pending_points_.begin() + first,
                        pending_points_.begin() + first + x.size());
}

bool ModelSearch::IsInformed() const {
  const std::span<const Score> scores = evidence_.outcomes().scores;
  const size_t design =
      std::clamp(domain_.size() + 1, 5, 10) +
      std::min(std::ranges::count_if(scores, &Score::stopped), kMostReplaced);
  return scores.size() + pending_tags_.size() >= design && scores.size() >= 3 &&
         std::ranges::any_of(scores, [&](const Score& score) {
           return IsBetter(score, scores[0]) || IsBetter(scores[0], score);
         });
}

// The center, and then of a few random points the furthest from all others.
Vector ModelSearch::NextSpreadOut() {
  Vector center = domain_.Center();
  const bool opening =
      proposed_ == std::ssize(settings_.first_points) / domain_.size();
  if (opening && !IsRepeat(center)) return center;
  const size_t width = domain_.size();
  const size_t recent = std::min(pending_points_.size(), kMostBeliefs * width);
  Vector others = features_.Of(evidence_.points());
  const Vector pending = features_.Of(std::span(pending_points_).last(recent));
  others.insert(others.end(), pending.begin(), pending.end());
  Vector best;
  double best_gap = -1;
  for (int draws = 0; draws < kDraws || (best_gap <= 0 && draws < 100);
       ++draws) {
    Vector x = domain_.Draw(random_, kMargin);
    const Vector features = features_.Of(x);
    double gap = IsRepeat(x) ? 0 : kInfinity;
    for (size_t k = 0; k < others.size(); k += width) {
      gap = std::min(
          gap, SquaredDistance(features, std::span(others).subspan(k, width)));
    }
    if (gap > best_gap) best = std::move(x);
    best_gap = std::max(best_gap, gap);
  }
  return best;
}

bool ModelSearch::IsRepeat(std::span<const double> x) const {
  return settings_.is_cached && settings_.is_cached(x);
}

Vector ModelSearch::Targets() const {
  Vector values;
  for (const Score& score : evidence_.outcomes().scores)
    values.push_back(score.value);
  return Warp(values);
}

// Each holds at or below 0.
std::vector<Vector> ModelSearch::ConstraintValues() const {
  const Outcomes outcomes = evidence_.outcomes();
  const size_t count =
      (outcomes.constraints.size() + outcomes.equalities.size()) /
      outcomes.size();
  std::vector<Vector> columns(count > kMostConstraintModels ? 1 : count);
  for (size_t row = 0; count > 0 && row < outcomes.size(); ++row) {
    const Outcomes outcome = outcomes.Rows(row);
    Vector values(outcome.constraints.begin(), outcome.constraints.end());
    for (const double gap : outcome.equalities) {
      values.push_back(std::abs(gap) - settings_.equality_tolerance);
    }
    if (count > kMostConstraintModels) values = {std::ranges::max(values)};
    for (size_t k = 0; k < columns.size(); ++k) columns[k].push_back(values[k]);
  }
  return columns;
}

void ModelSearch::Fit() {
  const Vector points = features_.Of(evidence_.points());
  objective_.Fit(points, Targets());
  FitConstraints(points);
  FindLeaders(points);
  for (size_t k = 0; k < pending_points_.size(); k += domain_.size()) {
    Believe(std::span(pending_points_).subspan(k, domain_.size()));
  }
}

void ModelSearch::FitConstraints(std::span<const double> points) {
  const std::vector<Vector> columns = ConstraintValues();
  while (constraints_.size() < columns.size()) {
    constraints_.push_back({GaussianProcess(features_)});
  }
  while (constraints_.size() > columns.size()) constraints_.pop_back();
  for (size_t k = 0; k < columns.size(); ++k) {
    const WarpedConstraint warped = WarpConstraint(columns[k]);
    constraints_[k].process.Fit(points, warped.targets);
    constraints_[k].limit = warped.limit;
  }
}

// By their predicted values, which are less lucky than those observed.
void ModelSearch::FindLeaders(std::span<const double> points) {
  const std::vector<Prediction> predictions = objective_.Predict(points);
  std::vector<Score> scores(evidence_.outcomes().scores.begin(),
                            evidence_.outcomes().scores.end());
  for (size_t row = 0; row < scores.size(); ++row) {
    if (scores[row].stopped()) scores[row].violation = 0;
    if (!scores[row].failed()) scores[row].value = predictions[row].mean;
  }
  std::vector<size_t> rows(scores.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::stable_sort(rows, IsBetter,
                           [&](size_t row) { return scores[row]; });
  const Score best = scores[rows[0]];
  to_beat_ = best.violation == 0 && !best.failed() ? best.value : kInfinity;
  seeds_.clear();
  for (const size_t row :
       std::span(rows).first(std::min(kSeeds, rows.size()))) {
    seeds_.insert(seeds_.end(), evidence_.point(row).begin(),
                  evidence_.point(row).end());
  }
}

void ModelSearch::Believe(std::span<const double> x) {
  if (!IsOn("pending")) return;
  const Vector features = features_.Of(x);
  bool feasible = true;
  for (Constraint& constraint : constraints_) {
    feasible &= constraint.process.Believe(features) <= constraint.limit;
  }
  const double value = objective_.Believe(features);
  if (feasible) to_beat_ = std::min(to_beat_, value);
}

Region ModelSearch::TrustRegion() const {
  Region region = Region::Around(domain_, evidence_.points());
  const double finished =
      std::ranges::count_if(evidence_.outcomes().scores, &Score::finished);
  const double radius =
      std::max(kFirstRadius * Exp(finished / -kPointsToShrink), kLeastRadius);
  for (int i = 0; i < domain_.size(); ++i) {
    const double center = seeds_[i];
    const double reach = std::max(radius, domain_[i].StepAt(center));
    region.lower[i] = std::max(region.lower[i], center - reach);
    region.upper[i] = std::min(region.upper[i], center + reach);
  }
  return region;
}

Vector ModelSearch::Acquire(std::span<const double> coordinates,
                            double doubt) const {
  const Vector features = features_.Of(coordinates);
  Vector values;
  const double noise = objective_.noise_deviation();
  for (const auto& [mean, deviation] : objective_.Predict(features)) {
    // Where the model knows more than one noisy value can add, that is worth
    // less (Huang and others, 2006).
    const double news =
        1 - noise / std::sqrt(deviation * deviation + noise * noise);
    const double spread = deviation * doubt;
    values.push_back(to_beat_ == kInfinity
                         ? 0
                         : Log(spread * news) +
                               LogShortfall((to_beat_ - mean) / spread));
  }
  for (const Constraint& constraint : constraints_) {
    size_t k = 0;
    for (const auto& [mean, deviation] : constraint.process.Predict(features)) {
      values[k++] += LogBelow((constraint.limit - mean) / deviation);
    }
  }
  for (size_t k = 0; settings_.is_cached && k < values.size(); ++k) {
    if (IsRepeat(coordinates.subspan(k * domain_.size(), domain_.size()))) {
      values[k] = -kInfinity;
    }
  }
  return values;
}

Vector ModelSearch::NextByModel(Scope scope) {
  const Region region = scope == Scope::kNear && IsOn("trust_region")
                            ? TrustRegion()
                            : Region::Around(domain_, evidence_.points());
  const double doubt = scope == Scope::kBold && IsOn("doubt") ? kBoldDoubt : 1;
  const Vector x = Maximize(
      domain_, region, seeds_,
      [&](std::span<const double> points) { return Acquire(points, doubt); },
      random_);
  return IsRepeat(x) ? NextSpreadOut() : x;
}

std::vector<double> ModelSearch::BestPoints(int64_t max_rows) const {
  if (!IsInformed()) return {};
  ModelSearch copy = *this;
  copy.Fit();
  copy.seeds_.resize(
      std::min<size_t>(copy.seeds_.size(), max_rows * domain_.size()));
  return copy.seeds_;
}

double ModelSearch::Spread() const {
  const std::vector<size_t> ranking = evidence_.Ranking();
  const size_t count = ranking.size() / 4;
  double squares = 0;
  for (size_t k = 1; k <= count; ++k) {
    squares += SquaredDistance(evidence_.point(ranking[0]),
                               evidence_.point(ranking[k]));
  }
  return count == 0 ? 1 : std::sqrt(squares / count / domain_.size());
}

void ModelSearch::Transfer(Archive& archive) {
  scopes_.Transfer(archive);
  archive(random_, proposed_, pending_tags_, pending_points_);
  evidence_.Transfer(archive);
  objective_.Transfer(archive);
  uint64_t count = constraints_.size();
  archive(count);
  if (!archive.Require(count <= kMostConstraintModels && IsCount(proposed_) &&
                       pending_points_.size() ==
                           pending_tags_.size() * domain_.size())) {
    return;
  }
  while (constraints_.size() < count)
    constraints_.push_back({GaussianProcess(features_)});
  for (Constraint& constraint : constraints_)
    constraint.process.Transfer(archive);
  for (size_t k = 0; archive.loading() && k < pending_points_.size(); ++k) {
    archive.Require(std::abs(pending_points_[k]) <= 1e30);
  }
}

}  // namespace volery::core
