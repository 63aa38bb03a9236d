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

// As shares of the horizon.
constexpr double kRungs[] = {0.05, 0.15, 0.45};
// One in so many goes on.
constexpr double kReduction = 3;
// A rung stops nothing if it ranks fewer than this share of the pairs of
// finished curves as their ends do.
constexpr double kLeastAgreement = 0.4;
// How many finished evaluations stand in for one that is like them.
constexpr size_t kNeighbors = 3;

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

std::optional<double> EarlyStopping::Curve::At(double step) const {
  const auto after = std::ranges::find_if(
      samples, [&](const Sample& sample) { return sample.step >= step; });
  if (after == samples.end()) return std::nullopt;
  if (after == samples.begin() || after->step == step) return after->value;
  const Sample& before = *(after - 1);
  const double share = (step - before.step) / (after->step - before.step);
  const double value = (1 - share) * before.value + share * after->value;
  return std::isnan(value) ? kInfinity : value;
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
  const double last = curve.samples.empty() || step <= curve.samples.back().step
                          ? 0
                          : curve.samples.back().step;
  curve.Add({step, std::isnan(value) ? kInfinity : value});
  if (!stops_) return false;
  const double horizon = Horizon();
  const bool at_rung = std::ranges::any_of(kRungs, [&](double rung) {
    return last < rung * horizon && rung * horizon <= step;
  });
  return at_rung && step < horizon && IsHopeless(curve);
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

bool EarlyStopping::IsHopeless(const Curve& curve) const {
  const auto [step, value] = curve.samples.back();
  double came = 1;
  double ahead = 0;
  const Curve* best = nullptr;
  for (const Curve* rival : Rivals(curve)) {
    const std::optional<double> theirs = rival->At(step);
    if (!theirs) continue;
    ++came;
    ahead += *theirs < value ? 1 : 0;
    if (rival->finished() &&
        (best == nullptr ||
         rival->finals[objective_] < best->finals[objective_])) {
      best = rival;
    }
  }
  return best != nullptr && *best->At(step) < value &&
         ahead >= came / kReduction && IsTelling(step);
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
std::vector<const EarlyStopping::Curve*> EarlyStopping::Rivals(
    const Curve& curve) const {
  std::vector<const Curve*> rivals;
  const Vector hopes = HopesFor(curve);
  const auto covers = [&](const Curve& rival) {
    for (size_t k = 0; k < objectives_; ++k) {
      if (k == objective_) continue;
      if (!rival.finished() || rival.finals[k] > hopes[k]) return false;
    }
    return true;
  };
  for (const Curve& rival : ended_) {
    if (covers(rival)) rivals.push_back(&rival);
  }
  for (const auto& [id, rival] : running_) {
    if (&rival != &curve && covers(rival)) rivals.push_back(&rival);
  }
  return rivals;
}

// For each objective, the best that the nearest finished points reached; no
// bound at all while few have finished.
Vector EarlyStopping::HopesFor(const Curve& curve) const {
  if (!domain_) return {};
  std::vector<std::pair<double, const Curve*>> near;
  for (const Curve& other : ended_) {
    if (!other.finished()) continue;
    near.emplace_back(SquaredDistance(curve.coordinates, other.coordinates),
                      &other);
  }
  Vector hopes(objectives_,
               near.size() > 2 * kNeighbors ? kInfinity : -kInfinity);
  KeepNearest(near);
  for (const auto& [distance, other] : near) {
    for (size_t k = 0; k < objectives_; ++k) {
      hopes[k] = std::min(hopes[k], other->finals[k]);
    }
  }
  return hopes;
}

// It would have gained what the finished curves nearest to it did.
double EarlyStopping::Estimate(int64_t id) const {
  const auto found = running_.find(id);
  if (found == running_.end()) return kInfinity;
  const auto [step, value] = found->second.samples.back();
  std::vector<std::pair<double, double>> gains;
  double best = kInfinity;
  for (const Curve& curve : ended_) {
    const std::optional<double> early = curve.At(step);
    if (!early || !curve.finished()) continue;
    const double late = curve.finals[objective_];
    gains.emplace_back(std::abs(*early - value), *early - late);
    best = std::min(best, late);
  }
  KeepNearest(gains);
  double estimate = value;
  for (const auto& [distance, gain] : gains) estimate -= gain / gains.size();
  return gains.empty() || !std::isfinite(estimate) ? value
                                                   : std::max(estimate, best);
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
  // Finished curves are the rarer, and say more.
  ended_.erase(std::find_if_not(ended_.begin(),
                                ended_.begin() + kMostCurves / 2,
                                std::mem_fn(&Curve::finished)));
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
