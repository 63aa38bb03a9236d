// The Gaussian ranges freely, and its samples are folded into the bounds.

#include <algorithm>
#include <cmath>

#include "core/methods/cma/categories.h"
#include "core/methods/cma/gaussian.h"
#include "core/methods/members.h"

namespace volery::core::portfolio {
namespace {

// Within this distance of a real bound the fold is a parabola, which makes an
// optimum on the bound as smooth as any other.
constexpr double kBend = 0.05;
// A run ends when the gap to the best point of all is this many times the range
// of its own recent bests.
constexpr double kHopelessGap = 40;

double Fold(const Axis& axis, double x) {
  const double margin = axis.real() ? kBend : axis.step / 2;
  const double low = axis.lower - margin;
  const double high = axis.upper + margin;
  if (x < low) x = low + std::abs(std::remainder(low - x, 2 * (high - low)));
  if (x > high) x = high - std::abs(std::remainder(x - high, 2 * (high - low)));
  if (axis.real() && x < axis.lower + kBend) {
    x = axis.lower + (x - low) * (x - low) / (4 * kBend);
  } else if (axis.real() && x > axis.upper - kBend) {
    x = axis.upper - (high - x) * (high - x) / (4 * kBend);
  }
  return axis.Snap(x);
}

double Unfold(const Axis& axis, double x) {
  if (axis.real() && x < axis.lower + kBend) {
    return axis.lower - kBend + std::sqrt(4 * kBend * (x - axis.lower));
  }
  if (axis.real() && x > axis.upper - kBend) {
    return axis.upper + kBend - std::sqrt(4 * kBend * (axis.upper - x));
  }
  return x;
}

std::vector<int> OrderedAxes(const Domain& domain) {
  std::vector<int> axes;
  for (int i = 0; i < domain.size(); ++i) {
    if (domain[i].categories == 0) axes.push_back(i);
  }
  return axes;
}

class Cma final : public Member {
 public:
  Cma(Context& context, const Vector& mean, int population, double deviation)
      : Member("cma_es", context, {mean}),
        population_(population),
        ordered_(OrderedAxes(domain())),
        gaussian_(Unfolded(mean), deviation, population),
        categories_(domain(), mean, std::max(0.0, 1 - 10 * deviation),
                    population),
        recent_(5 + 10 * domain().size() / population) {
    Draw();
  }

  int size() const override { return done_ ? 0 : population_; }

  void Point(int index, std::span<double> x) const override {
    for (int k = 0; k < std::ssize(ordered_); ++k) {
      x[ordered_[k]] = Fold(domain()[ordered_[k]], gaussian_.sample(index, k));
    }
    categories_.Write(index, x);
  }

  // The mean, which with noise is nearer to the optimum than any sample.
  Vector BestPoints(int64_t /*max_rows*/) const override {
    Vector x = best().x;
    for (int k = 0; k < std::ssize(ordered_); ++k) {
      x[ordered_[k]] = Fold(domain()[ordered_[k]], gaussian_.mean(k));
    }
    return x;
  }

 private:
  Vector Unfolded(const Vector& x) const {
    Vector mean;
    for (const int i : ordered_) mean.push_back(Unfold(domain()[i], x[i]));
    return mean;
  }

  void Draw() {
    // Integers keep enough spread to reach their neighbors now and then.
    const double least_steps =
        std::min(0.2, gaussian_.parents() / domain().size());
    for (int k = 0; k < std::ssize(ordered_); ++k) {
      const int i = ordered_[k];
      gaussian_.KeepDeviationAbove(
          k, least_steps * domain()[i].StepAt(best().x[i]));
    }
    gaussian_.Draw(random());
    categories_.Draw(random());
  }

  void Advance(const Outcomes& outcomes) override {
    const std::vector<int> ranking = Rank(outcomes.scores);
    recent_[generation_++ % recent_.size()] = outcomes.scores[ranking[0]];
    const Score& median = outcomes.scores[ranking[population_ / 2]];
    ++idle_;
    if (IsBetter(median, best_median_)) {
      best_median_ = median;
      idle_ = 0;
    }
    categories_.Update(ranking);
    done_ =
        !gaussian_.Update(ranking) || Settled() || Stagnant() || OutOfScale();
    if (!done_) Draw();
  }

  // Whether the recent bests differ by no more than rounding, or by too little
  // to catch up.
  bool Settled() const {
    if (generation_ < recent_.size()) return false;
    const auto [top, bottom] = std::ranges::minmax(recent_, IsBetter);
    const double least = Merit(top, top);
    if (!std::isfinite(least)) return true;
    const double range = Merit(bottom, top) - least;
    const double gap =
        Merit(best().score, top) - Merit(context().best.score, top);
    return range <= 64 * kEpsilon * std::abs(least) ||
           gap > kHopelessGap * range;
  }

  bool Stagnant() const {
    const double n = domain().size();
    return static_cast<double>(idle_) >
           50 + 50 * n * std::sqrt(n) / population_;
  }

  // Whether the spread is below what the reals resolve, or far beyond a range.
  bool OutOfScale() const {
    bool resolved = domain().reals().empty();
    for (int k = 0; k < std::ssize(ordered_); ++k) {
      const Axis& axis = domain()[ordered_[k]];
      const double deviation = gaussian_.deviation(k);
      if (!(deviation < 1e6 * (axis.upper - axis.lower))) return true;
      resolved |=
          axis.real() && deviation > axis.Resolution(best().x[ordered_[k]]);
    }
    return !resolved;
  }

  void TransferState(Archive& archive) override {
    gaussian_.Transfer(archive);
    categories_.Transfer(archive);
    archive(std::span(recent_), generation_, best_median_, idle_, done_);
  }

  const int population_;
  const std::vector<int> ordered_;  // The axes of the Gaussian.
  Gaussian gaussian_;
  Categories categories_;
  std::vector<Score> recent_;  // The best of each recent generation, in a ring.
  uint64_t generation_ = 0;
  Score best_median_;
  uint64_t idle_ = 0;  // Generations since `best_median_`.
  bool done_ = false;
};

}  // namespace

std::unique_ptr<Member> MakeCma(Context& context, const Vector& mean,
                                int population, double deviation) {
  return std::make_unique<Cma>(context, mean, population, deviation);
}

}  // namespace volery::core::portfolio
