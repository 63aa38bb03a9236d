#include "core/methods/niching/hill_probe.h"

#include <algorithm>
#include <array>

namespace volery::core::portfolio {
namespace {

// Shares of the way from the worse end. They are no simple fractions, which
// could all fall on the optima of a periodic objective.
constexpr std::array<double, HillProbe::kMostProbes> kShares = {
    0.47, 0.22, 0.73, 0.34, 0.11, 0.61, 0.87, 0.053, 0.017, 0.004};

}  // namespace

HillProbe::HillProbe(const Domain& domain)
    : domain_(&domain), worse_{domain.Center()}, better_(worse_.x) {}

void HillProbe::Start(const Candidate& a, const Candidate& b, int probes) {
  const bool a_wins = IsBetter(a.score, b.score);
  worse_ = a_wins ? b : a;
  better_ = a_wins ? a.x : b.x;
  probe_ = 0;
  probes_ = std::clamp(probes, 1, kMostProbes);
}

void HillProbe::WriteProbe(std::span<double> x) const {
  const double share = kShares[probe_];
  for (int i = 0; i < domain_->size(); ++i) {
    const Axis& axis = (*domain_)[i];
    const double from = worse_.x[i];
    x[i] = axis.categories > 0 ? (share < 0.5 ? from : better_[i])
                               : axis.Snap(from + share * (better_[i] - from));
  }
}

HillProbe::Verdict HillProbe::Observe(const Score& score, double tolerance) {
  const Score rim = {worse_.score.value + tolerance, worse_.score.violation};
  if (IsBetter(rim, score)) return Verdict::kHill;
  if (probe_ + 1 == probes_) return Verdict::kOneBasin;
  ++probe_;
  return Verdict::kOpen;
}

void HillProbe::Transfer(Archive& archive) {
  worse_.Transfer(archive);
  archive(std::span(better_), probe_, probes_);
  archive.Require(probe_ < probes_ && probes_ <= kMostProbes);
}

}  // namespace volery::core::portfolio
