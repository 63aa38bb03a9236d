#include "core/methods/niching/scout.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/methods/pointwise_method.h"
#include "core/support/portable_math.h"

namespace volery::core::portfolio {
namespace {

constexpr int32_t kProbeTag = -1;
// Points this close, in units of the ranges, are one optimum.
constexpr double kSamePlace = 1e-6;
// A search has not converged while its points are further apart.
constexpr double kCoarse = 1e-5;
constexpr size_t kLandmarksToSettle = 3;
constexpr uint64_t kRoundsBetweenChecks = 5;
constexpr uint64_t kRoundsToStall = 6;
// A search is given up when it trails the last of the optima by this many times
// the spread of its values.
constexpr double kHopelessGap = 4;

}  // namespace

Scout::Scout(SearchContext& context, Atlas& atlas)
    : context_(&context),
      atlas_(&atlas),
      here_{context.domain.Center()},
      probe_(context.domain),
      search_(context) {}

void Scout::Explore(const Candidate& seed, std::vector<Candidate> neighbors,
                    const Plan& plan) {
  here_ = seed;
  neighbors_ = std::move(neighbors);
  plan_ = plan;
  misled_ = false;
  confirms_ = false;
  VetOrSearch();
}

void Scout::Confirm(const Landmark& landmark) {
  Explore(landmark, {},
          {.deviation = kCoarse, .population = context_->UsualPopulation()});
  confirms_ = true;
  replaced_ = {landmark.id};
}

void Scout::Hop() {
  const auto [landmark, room] = atlas_->DrawLonely();
  if (landmark == nullptr) return;
  Random& random = context_->random;
  const double share = Exp(random.Uniform(Log(0.05), Log(0.5)));
  Explore({landmark->x}, {},
          {.deviation = share * room / std::sqrt(context_->domain.size()),
           .population = context_->UsualPopulation() << random.Integer(3),
           .roams = 1});
}

void Scout::Restart(bool by_gradients) {
  Explore({context_->domain.Draw(context_->random)}, {},
          {.deviation = 0.05,
           .population = context_->UsualPopulation(),
           .by_gradients = static_cast<int16_t>(by_gradients),
           .roams = 1});
}

double Scout::Distance(const Candidate& other) const {
  return std::sqrt(context_->SquaredDistance(here_.x, other.x));
}

bool Scout::ready() const {
  return phase_ == Phase::kSearch ? search_.ready() : !idle() && !probing_;
}

int32_t Scout::Propose(std::span<double> x) {
  if (phase_ != Phase::kSearch) {
    probing_ = true;
    probe_.WriteProbe(x);
    return kProbeTag;
  }
  const int32_t tag = search_.Propose(x);
  reach_ = std::max(reach_, context_->SquaredDistance(here_.x, x));
  return tag;
}

void Scout::Observe(int32_t tag, const Outcomes& outcome) {
  const Score& score = outcome.scores[0];
  if (tag == kProbeTag) {
    if (!std::exchange(probing_, false)) return;
    return Conclude(probe_.Observe(score, 10 * atlas_->tolerance()));
  }
  if (phase_ != Phase::kSearch) return;
  if (IsBetter(score, least_)) least_ = score;
  if (IsBetter(most_, score)) most_ = score;
  if (search_.Observe(tag, outcome)) EndSearchRound();
}

void Scout::Conclude(HillProbe::Verdict verdict) {
  if (verdict == HillProbe::Verdict::kOpen) return;
  const bool hill = verdict == HillProbe::Verdict::kHill;
  if (phase_ == Phase::kSettle) {
    if (hill || Merge()) Settle();
  } else if (!hill) {
    Finish();
  } else if (phase_ == Phase::kVet) {
    VetOrSearch();
  } else {
    phase_ = Phase::kSearch;
  }
}

void Scout::VetOrSearch() {
  if (!neighbors_.empty()) {
    const double gaps = Distance(neighbors_.back()) / plan_.spacing;
    probe_.Start(here_, neighbors_.back(),
                 1 + static_cast<int>(gaps < 5 ? gaps : 5));
    neighbors_.pop_back();
    phase_ = Phase::kVet;
    return;
  }
  phase_ = Phase::kSearch;
  if (plan_.by_gradients != 0) {
    rounds_ = 0;
    earlier_value_ = kInfinity;
    search_.StartDescent(here_, 100 + 20 * context_->domain.size());
    if (search_.running()) return;
  }
  StartCma();
}

void Scout::StartCma() {
  search_.StartCma(here_.x, plan_.population, plan_.deviation);
  rounds_ = 0;
  least_ = {};
  most_ = {-kInfinity};
  earlier_spread_ = kInfinity;
  reach_ = 0;
}

void Scout::EndSearchRound() {
  const Candidate& best = search_.member().best();
  if (best.score.finished() && IsBetter(best.score, here_.score)) {
    here_ = best;
    ClearInactive(context_->domain, here_.x);
  }
  if (search_.descends()) {
    if (search_.running() && !DescentStalled()) return;
    misled_ = !search_.member().suits_objective();
    if (misled_ || context_->domain.has_discrete()) return StartCma();
    return Settle();
  }
  if (++rounds_ == 1 && TooWide()) {
    plan_.deviation /= 4;
    return StartCma();
  }
  if (!search_.running() || Converged() || Hopeless()) return Settle();
  if (!confirms_ && rounds_ % kRoundsBetweenChecks == 0) Check();
  earlier_spread_ = Merit(most_, least_) - Merit(least_, least_);
  least_ = {};
  most_ = {-kInfinity};
  reach_ = 0;
}

// Whether the first round all but missed the seed's basin, and would leave it.
bool Scout::TooWide() const {
  const auto merit = [&](const Score& score) {
    return Merit(score, here_.score);
  };
  return plan_.deviation > kCoarse &&
         merit(least_) - merit(here_.score) > merit(most_) - merit(least_);
}

// Towards a value of 0, a descent would gain digits for ever. SLSQP's iterates
// need not be feasible, so its best point says little of its progress.
bool Scout::DescentStalled() {
  if (context_->constrained || ++rounds_ % kRoundsToStall != 0) return false;
  const double gain =
      std::exchange(earlier_value_, here_.score.value) - here_.score.value;
  return gain <= atlas_->tolerance();
}

bool Scout::Converged() const {
  const double spread =
      Merit(most_, here_.score) - Merit(here_.score, here_.score);
  return reach_ < kCoarse * kCoarse && spread <= atlas_->tolerance();
}

bool Scout::Hopeless() const {
  const Score& bar = context_->best.score;
  if (bar.failed() || confirms_ || rounds_ < 4) return false;
  const double spread =
      std::max(Merit(most_, least_) - Merit(least_, least_), earlier_spread_);
  return Merit(here_.score, least_) - Merit(bar, least_) >
         kHopelessGap * spread;
}

void Scout::Check() {
  const Landmark* nearest = nullptr;
  double least = kInfinity;
  for (const Landmark& landmark : atlas_->landmarks()) {
    if (!IsBetter(landmark.score, here_.score)) break;
    const double distance = context_->SquaredDistance(here_.x, landmark.x);
    if (distance >= least) continue;
    least = distance;
    nearest = &landmark;
  }
  // A landmark that is far beyond the search's reach is not where it is going.
  if (nearest == nullptr || here_.score.failed() || least > 3 * reach_) return;
  probe_.Start(here_, *nearest, 5);
  phase_ = Phase::kCheck;
}

// Probes towards each of the nearest landmarks. They are looked up anew every
// time, since other scouts settle meanwhile.
void Scout::Settle() {
  phase_ = Phase::kSettle;
  if (!(here_.score.value < kInfinity)) return Finish();
  while (true) {
    std::vector<std::pair<double, uint64_t>> nearest;
    for (const Landmark& landmark : atlas_->landmarks()) {
      if (std::ranges::count(replaced_, landmark.id) > 0) continue;
      nearest.emplace_back(Distance(landmark), landmark.id);
    }
    const auto count = std::min(kLandmarksToSettle, nearest.size());
    std::ranges::partial_sort(nearest, nearest.begin() + count);
    nearest.resize(count);
    const auto next = std::ranges::find_if(nearest, [&](const auto& entry) {
      return std::ranges::find(parted_, entry.second) == parted_.end();
    });
    if (next == nearest.end()) break;
    parted_.push_back(next->second);
    if (next->first > kSamePlace) {
      return probe_.Start(here_, *atlas_->Find(next->second),
                          HillProbe::kMostProbes);
    }
    if (!Merge()) return;
  }

  atlas_->Add(
      here_, search_.descends() || IsBetter(context_->best.score, here_.score));
  Finish();
}

bool Scout::Merge() {
  const Landmark* other =
      parted_.empty() ? nullptr : atlas_->Find(parted_.back());
  if (other == nullptr) return true;
  if (IsBetter(here_.score, other->score)) {
    replaced_.push_back(other->id);
    return true;
  }
  Finish();
  return false;
}

void Scout::Finish() {
  for (const uint64_t id : std::exchange(replaced_, {})) atlas_->Remove(id);
  phase_ = Phase::kIdle;
  search_.Stop();
  neighbors_.clear();
  parted_.clear();
}

void Scout::Transfer(Archive& archive) {
  const size_t dimensions = context_->domain.size();

  archive(phase_);
  if (idle()) return;
  TransferRows(archive, dimensions, here_.x);
  TransferCandidates(archive, dimensions, kMostNeighbors, neighbors_);
  archive(here_.score, plan_, probing_, misled_, confirms_, replaced_, parted_,
          rounds_, least_, most_, earlier_value_, earlier_spread_, reach_);
  probe_.Transfer(archive);
  search_.Transfer(archive);
  const bool searches = phase_ == Phase::kSearch || phase_ == Phase::kCheck;
  archive.Require(here_.x.size() == dimensions && here_.score.valid() &&
                  plan_.spacing > 0 &&
                  (plan_.by_gradients == 0 || context_->can_descend()) &&
                  (!searches || search_.running()));
}

}  // namespace volery::core::portfolio
