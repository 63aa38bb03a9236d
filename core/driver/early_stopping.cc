#include "core/driver/early_stopping.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/space/space.h"

namespace volery::core {
namespace {

constexpr size_t kMostCurves = 512;
constexpr size_t kMostSamples = 128;
// A curve keeps samples whose steps are this factor apart, and its last.
constexpr double kSpacing = 1.1;

// Shares of the horizon. Earlier values say too little, and a later stop saves
// too little.
constexpr double kFirstVerdict = 0.1;
constexpr double kLastVerdict = 0.9;
// One bad value is no reason to stop: a curve counts with its best since this
// share of its step.
constexpr double kRecent = 0.7;
// Nothing is stopped at a step that ranks fewer than this share of the pairs of
// finished curves as their ends do.
constexpr double kLeastAgreement = 0.4;
// How many finished evaluations stand in for one that is like them.
constexpr size_t kNeighbors = 4;
// The share of its forecast lag that a stopped point is estimated to keep. Slow
// starters catch up, and the search should not write off their region.
constexpr double kLagKept = 0.5;

double SquaredDistance(const Vector& a, const Vector& b) {
  double sum = 0;
  for (size_t i = 0; i < a.size(); ++i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sum;
}

// Keeps the kNeighbors pairs whose first members are least.
template <typename T>
void KeepNearest(std::vector<std::pair<double, T>>& pairs) {
  std::erase_if(pairs, [](const auto& pair) { return std::isnan(pair.first); });
  std::ranges::stable_sort(pairs, {}, &std::pair<double, T>::first);
  pairs.resize(std::min(pairs.size(), kNeighbors));
}

}  // namespace

void EarlyStopping::Curve::Add(Sample sample) {
  if (!samples.empty() && sample.step <= samples.back().step) samples.clear();
  const size_t size = samples.size();
  if (size >= 2 && samples.back().step < kSpacing * samples[size - 2].step) {
    samples.pop_back();
  } else if (size >= kMostSamples) {
    samples.erase(samples.begin());
  }
  samples.push_back(sample);
}

// Interpolating would move a sudden fall, such as that at a scheduled cut of
// the learning rate, to steps at which no other curve can have had it.
std::optional<double> EarlyStopping::Curve::At(double step) const {
  if (step > samples.back().step) return std::nullopt;
  const auto after = std::ranges::upper_bound(samples, step, {}, &Sample::step);
  return (after == samples.begin() ? after : after - 1)->value;
}

double EarlyStopping::Curve::RecentBest() const {
  double best = kInfinity;
  for (const Sample& sample : samples) {
    if (sample.step >= kRecent * samples.back().step) {
      best = std::min(best, sample.value);
    }
  }
  return best;
}

EarlyStopping::EarlyStopping(const Problem& problem, const Options& resolved)
    : objectives_(std::max<size_t>(problem.objectives.size(), 1)),
      objective_(
          FindObjective(problem, resolved.early_stopping_objective.value_or(""))
              .value_or(0)),
      stops_(resolved.early_stopping.value_or(false)) {
  if (objectives_ > 1) domain_.emplace(problem, resolved.initial_swarm_span);
}

double EarlyStopping::EstimateMemory(const Problem& problem) {
  const size_t width =
      problem.objectives.empty() ? 0 : problem.variables.size();
  return 8.0 * kMostCurves * (2 * kMostSamples + width);
}

bool EarlyStopping::Report(int64_t id, std::span<const double> point,
                           double step, double value) {
  if (!(step >= 0 && step < kInfinity)) return false;
  Curve& curve = running_[id];
  if (domain_ && curve.samples.empty())
    curve.coordinates = domain_->Encode(point);
  curve.Add({step, std::isnan(value) ? kInfinity : value});
  if (!stops_) return false;
  const double horizon = Horizon();
  return step >= kFirstVerdict * horizon && step < kLastVerdict * horizon &&
         IsHopeless(curve, step / horizon);
}

double EarlyStopping::Horizon() const {
  Vector ends;
  for (const Curve& curve : ended_) {
    if (curve.finished()) ends.push_back(curve.samples.back().step);
  }
  if (ends.empty()) return 0;
  std::ranges::nth_element(ends, ends.begin() + ends.size() / 2);
  return ends[ends.size() / 2];
}

// It would gain what the finished curves that were nearest to it did.
EarlyStopping::Forecast EarlyStopping::Extrapolate(Sample sample) const {
  std::vector<std::pair<double, double>> gains;
  for (const Curve& curve : ended_) {
    const std::optional<double> early = curve.At(sample.step);
    if (!early || !curve.finished()) continue;
    const double gain = *early - curve.finals[objective_];
    if (!std::isfinite(gain)) continue;
    gains.emplace_back(std::abs(*early - sample.value), gain);
  }
  KeepNearest(gains);
  double mean = 0;
  double squares = 0;
  for (const auto& [distance, gain] : gains) mean += gain / gains.size();
  for (const auto& [distance, gain] : gains) {
    squares += (gain - mean) * (gain - mean);
  }
  return {sample.value - mean,
          gains.size() > 1 ? std::sqrt(squares / (gains.size() - 1)) : 0};
}

// The more of it has been paid for, the more it gets the benefit of the doubt.
bool EarlyStopping::IsHopeless(const Curve& curve, double progress) const {
  const Sample now = {curve.samples.back().step, curve.RecentBest()};
  const Curve* rival = BestRival(HopesFor(curve));
  if (rival == nullptr ||
      rival->At(now.step).value_or(kInfinity) >= now.value) {
    return false;
  }
  const auto [value, deviation] = Extrapolate(now);
  return value - progress * deviation > rival->finals[objective_] &&
         IsTelling(now.step);
}

// Curves that cross late make early values say nothing, or the opposite.
bool EarlyStopping::IsTelling(double step) const {
  std::vector<std::pair<double, double>> finished;
  for (const Curve& curve : ended_) {
    const std::optional<double> early = curve.At(step);
    if (early && curve.finished()) {
      finished.emplace_back(*early, curve.finals[objective_]);
    }
  }
  double agreed = 0;
  double pairs = 0;
  for (const auto& [early, late] : finished) {
    for (const auto& [other_early, other_late] : finished) {
      if (!(early < other_early) || late == other_late) continue;
      ++pairs;
      agreed += late < other_late ? 1 : 0;
    }
  }
  return finished.size() >= 2 && agreed >= kLeastAgreement * pairs;
}

// With several objectives, only a point that is no worse on all the others can
// make this one worthless.
const EarlyStopping::Curve* EarlyStopping::BestRival(
    const Vector& hopes) const {
  const auto covers = [&](const Curve& rival) {
    for (size_t k = 0; k < hopes.size(); ++k) {
      if (k != objective_ && !(rival.finals[k] <= hopes[k])) return false;
    }
    return true;
  };
  const Curve* best = nullptr;
  for (const Curve& rival : ended_) {
    if (rival.finished() && covers(rival) &&
        (best == nullptr ||
         rival.finals[objective_] < best->finals[objective_])) {
      best = &rival;
    }
  }
  return best;
}

// For each objective, the best that the nearest finished points reached, less
// their spread; no bound at all while few have finished.
Vector EarlyStopping::HopesFor(const Curve& curve) const {
  if (!domain_) return {};
  std::vector<std::pair<double, const Curve*>> near;
  for (const Curve& other : ended_) {
    if (!other.finished()) continue;
    near.emplace_back(SquaredDistance(curve.coordinates, other.coordinates),
                      &other);
  }
  Vector hopes(objectives_, -kInfinity);
  if (near.size() <= 2 * kNeighbors) return hopes;
  KeepNearest(near);
  for (size_t k = 0; k < objectives_ && !near.empty(); ++k) {
    const auto [least, most] = std::ranges::minmax(
        near, {}, [&](const auto& pair) { return pair.second->finals[k]; });
    hopes[k] = 2 * least.second->finals[k] - most.second->finals[k];
  }
  return hopes;
}

double EarlyStopping::Estimate(int64_t id) const {
  const auto found = running_.find(id);
  if (found == running_.end()) return kInfinity;
  const Sample last = found->second.samples.back();
  const Curve* leader = BestRival({});
  if (leader == nullptr) return last.value;
  const double best = leader->finals[objective_];
  const double estimate =
      best + kLagKept * std::max(Extrapolate(last).value - best, 0.0);
  return std::isfinite(estimate) ? estimate : last.value;
}

void EarlyStopping::End(int64_t id, const Outcomes& outcome) {
  auto node = running_.extract(id);
  const Score& score = outcome.scores[0];
  if (node.empty() || score.failed() ||
      (score.finished() && score.violation > 0)) {
    return;
  }
  Curve& curve = ended_.emplace_back(std::move(node.mapped()));
  if (score.finished()) {
    curve.finals.assign(outcome.objectives.begin(), outcome.objectives.end());
    if (curve.finals.empty()) curve.finals = {score.value};
  }
  if (ended_.size() <= kMostCurves) return;
  // Finished curves are the rarer, and say more. The best always stays.
  const auto middle = ended_.begin() + kMostCurves / 2;
  auto gone =
      std::find_if_not(ended_.begin(), middle, std::mem_fn(&Curve::finished));
  if (gone == middle) gone = ended_.begin();
  ended_.erase(&*gone == BestRival({}) ? gone + 1 : gone);
}

void EarlyStopping::TransferCurve(Archive& archive, Curve& curve) const {
  archive(curve.samples, curve.coordinates, curve.finals);
  archive.Require(
      !curve.samples.empty() &&
      std::ssize(curve.coordinates) == (domain_ ? domain_->size() : 0) &&
      (curve.finals.empty() || curve.finals.size() == objectives_) &&
      std::ranges::all_of(curve.samples, [](const Sample& sample) {
        return sample.step >= 0 && !std::isnan(sample.value);
      }));
}

void EarlyStopping::Transfer(Archive& archive) {
  archive.Each(ended_, kMostCurves,
               [&](Curve& curve) { TransferCurve(archive, curve); });
  std::vector<int64_t> ids;
  ids.reserve(running_.size());
  for (const auto& [id, curve] : running_) ids.push_back(id);
  archive(ids);
  for (const int64_t id : ids) TransferCurve(archive, running_[id]);
}

}  // namespace volery::core
