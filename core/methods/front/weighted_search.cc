#include "core/methods/front/weighted_search.h"

#include <algorithm>
#include <cmath>

namespace volery::core::portfolio {

namespace {

// The other objectives' weight in a run for one, which keeps it on the front.
constexpr double kSideWeight = 0.01;
// A run that betters the front's sum by less has failed.
constexpr double kLeastGain = 1e-4;

}  // namespace

WeightedSearch::WeightedSearch(Kind kind, SearchContext& context,
                               const RayPopulation& population)
    : kind_(kind),
      context_(context),
      population_(population),
      search_(context),
      weights_(population.ideal().size()),
      ideal_(weights_.size()),
      extent_(weights_.size()) {}

bool WeightedSearch::Prepare(int64_t left) {
  if (!search_.running()) Start(left);
  return search_.ready();
}

void WeightedSearch::Start(int64_t left) {
  const uint64_t run = runs_++;
  ChooseWeights(run);
  ideal_ = population_.ideal();
  extent_ = population_.extent();
  const int axes = context_.domain.size();
  allowance_ = std::max<int64_t>(left / 5, 20 * axes);
  spent_ = 0;
  window_ = {};
  const Candidate best = BestMember();
  to_beat_ = best.score;
  // Once the front has been worked on, two runs in three look for a new basin.
  const bool afresh = run > weights_.size() && run % 3 != 0;
  if (kind_ == Kind::kDescent) {
    search_.StartDescent(
        afresh ? Candidate{context_.domain.Draw(context_.random, 0.1)} : best,
        5 * (axes + 2));
    return;
  }
  const int usual = context_.UsualPopulation();
  if (run > 0 && !afresh) return search_.StartCma(best.x, usual, 0.07);
  const double growth = std::clamp(
      std::sqrt(static_cast<double>(left) / (300 * axes)), 1.0, 16.0);
  search_.StartCma(best.x, 2 * static_cast<int>(usual * growth / 2), 0.15);
}

void WeightedSearch::ChooseWeights(uint64_t run) {
  const size_t objectives = weights_.size();
  if (run == 0 || (run > objectives && run % 4 != 0)) {
    weights_ = SimplexPoint(run == 0 ? 0 : run - objectives, objectives);
    return;
  }
  std::ranges::fill(weights_,
                    kSideWeight / static_cast<double>(objectives - 1));
  weights_[run <= objectives ? run - 1 : context_.random.Integer(objectives)] =
      1;
}

double WeightedSearch::Sum(Values values) const {
  double sum = 0;
  for (size_t k = 0; k < weights_.size(); ++k) {
    if (extent_[k] > 0) {
      sum += weights_[k] * Tame((Tame(values[k]) - ideal_[k]) / extent_[k]);
    }
  }
  return sum;
}

Candidate WeightedSearch::BestMember() const {
  size_t best = population_.owner(0);
  for (size_t ray = 1; ray < population_.places(); ++ray) {
    const size_t owner = population_.owner(ray);
    if (Sum(population_.values(owner)) < Sum(population_.values(best))) {
      best = owner;
    }
  }
  const std::span<const double> x = population_.x(best);
  return {Vector(x.begin(), x.end()),
          {Sum(population_.values(best)), population_.violation()}};
}

void WeightedSearch::Observe(int32_t tag, const Outcomes& outcome) {
  Score score = outcome.scores[0];
  if (score.finished()) {
    score.value = Sum(outcome.objectives);
    const double merit = score.violation > 0 ? kInfinity : score.value;
    window_.least = std::min(window_.least, merit);
    window_.most = std::max(window_.most, merit);
  }
  ++spent_;
  ++window_.size;
  if (!search_.Observe(tag, {std::span(&score, 1), outcome.constraints,
                             outcome.equalities})) {
    return;
  }
  if (!search_.running() || spent_ >= allowance_) return End();
  if (window_.size < 4 * (context_.domain.size() + 2)) return;
  if (Exhausted()) return End();
  window_ = {.earlier_least = std::min(window_.earlier_least, window_.least)};
}

// Whether the run moves too little to matter, or to catch up with the front.
bool WeightedSearch::Exhausted() const {
  // The front may have shrunk since the run began.
  double unit = 0;
  for (size_t k = 0; k < weights_.size(); ++k) {
    if (extent_[k] > 0)
      unit += weights_[k] * population_.extent()[k] / extent_[k];
  }
  const double lag = window_.least - to_beat_.value;
  return kind_ == Kind::kDescent
             ? window_.earlier_least - window_.least <
                   std::max(1e-3 * unit, 0.3 * lag)
             : window_.most - window_.least < std::max(1e-2 * unit, 0.5 * lag);
}

void WeightedSearch::End() {
  const Member& member = search_.member();
  const Score& best = member.best().score;
  const bool paid =
      IsBetter({best.value + kLeastGain, best.violation}, to_beat_);
  failures_ = paid ? 0 : failures_ + (member.suits_objective() ? 1 : 4);
  search_.Stop();
}

void WeightedSearch::Transfer(Archive& archive) {
  search_.Transfer(archive);
  archive(runs_, failures_, std::span(weights_), std::span(ideal_),
          std::span(extent_), to_beat_, spent_, allowance_, window_);
}

}  // namespace volery::core::portfolio
