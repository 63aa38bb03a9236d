#include <algorithm>
#include <array>
#include <cmath>

#include "core/methods/members.h"
#include "core/methods/quasi_newton/inverse_hessian.h"
#include "core/methods/quasi_newton/line_search.h"

namespace volery::core::portfolio {
namespace {

constexpr double kFirstStep = 0.1;
constexpr double kLongestTrial = 0.3;
constexpr int kWidestLineSearch = 16;
// The difference before the curvature is known.
constexpr double kFirstDifference = 1e-8;
// Long enough for values in single precision, or printed to six digits.
constexpr double kCoarseDifference = 3e-5;
// A descent ends when the gap to the run's best point is this many times what
// its last few iterations gained.
constexpr double kHopelessGap = 10;
// A step must gain this share of what the slope promises.
constexpr double kSufficientShare = 1e-4;
// It is more than luck in noise if it gains this share, and this many times the
// greatest difference between neighbors.
constexpr double kConvincingShare = 0.05;
constexpr double kConvincingGain = 10;

class QuasiNewton final : public Member {
 public:
  QuasiNewton(Context& context, const Candidate& start, int max_iterations)
      : Member("quasi_newton", context, start),
        max_iterations_(max_iterations),
        current_(start),
        gradient_(start.x.size()),
        step_(start.x.size()),
        direction_(start.x.size()),
        hessian_(start.x.size()),
        line_(std::min(context.parallelism, kWidestLineSearch)) {
    recent_.fill(kInfinity);
    if (!start.score.failed()) Begin(start.score);
  }

  int size() const override {
    switch (phase_) {
      case Phase::kStart:
        return 1;
      case Phase::kGradient:
        return static_cast<int>(domain().reals().size()) *
               (stencil_ == Stencil::kForward ? 1 : 2);
      case Phase::kLine:
        return static_cast<int>(line_.steps().size());
      default:
        return 0;
    }
  }

  void Point(int index, std::span<double> x) const override {
    std::ranges::copy(current_.x, x.begin());
    if (phase_ == Phase::kLine) MoveAlongLine(line_.steps()[index], x);
    if (phase_ != Phase::kGradient) return;
    const int count = static_cast<int>(domain().reals().size());
    const int axis = domain().reals()[index % count];
    x[axis] = Neighbor(axis, /*opposite=*/index >= count);
  }

  bool suits_objective() const override { return convincing_; }

 private:
  enum class Phase : int { kStart, kGradient, kLine, kDone };
  // Each takes over when the one before leads nowhere. Coarse is central too.
  enum class Stencil : int { kForward, kCentral, kCoarse };

  // Merits are in units of the first, so that squares of slopes cannot
  // overflow.
  double Measure(const Score& score) const {
    return Merit(score, current_.score) / unit_;
  }

  void Begin(const Score& score) {
    current_.score = score;
    const double merit = Merit(score, score);
    unit_ = merit == 0 ? 1 : std::abs(merit);
    merit_ = merit / unit_;
    phase_ = std::isfinite(merit) ? Phase::kGradient : Phase::kDone;
  }

  // Balances the error from rounding against that from curvature.
  double Difference() const {
    if (stencil_ == Stencil::kCoarse) return kCoarseDifference;
    if (hessian_.curvature() == 0) return kFirstDifference;
    const double balance =
        std::sqrt(kEpsilon * std::abs(merit_) / hessian_.curvature());
    return std::min((stencil_ == Stencil::kCentral ? 1.25 : 0.25) * balance,
                    kCoarseDifference);
  }

  double Neighbor(int axis, bool opposite) const {
    const double x = current_.x[axis];
    double offset = std::max(Difference(), domain()[axis].Resolution(x));
    if (x + offset > domain()[axis].upper) offset = -offset;
    return domain()[axis].Snap(opposite ? x - offset : x + offset);
  }

  void MoveAlongLine(double step, std::span<double> x) const {
    for (const int i : domain().reals()) {
      x[i] = domain()[i].Snap(x[i] + step * direction_[i]);
    }
  }

  void Advance(const Outcomes& outcomes) override {
    if (phase_ == Phase::kStart) return Begin(outcomes.scores[0]);
    Vector merits;
    for (const Score& score : outcomes.scores) merits.push_back(Measure(score));
    if (phase_ == Phase::kGradient) {
      TakeGradient(merits);
      return StartLine();
    }
    line_.Observe(merits);
    if (!line_.steps().empty()) return;
    line_.Kept(kSufficientShare) ? TakeStep() : Retry();
  }

  // A neighbor with no merit is replaced by the current point.
  void TakeGradient(const Vector& merits) {
    const std::vector<int>& reals = domain().reals();
    Vector change(gradient_.size());
    ripple_ = 0;
    for (size_t k = 0; k < reals.size(); ++k) {
      const int i = reals[k];
      const auto side = [&](bool opposite) {
        const size_t index = opposite ? k + reals.size() : k;
        return index < merits.size() && std::isfinite(merits[index])
                   ? Sample{Neighbor(i, opposite), merits[index]}
                   : Sample{current_.x[i], merit_};
      };
      const Sample a = side(false);
      const Sample b = side(true);
      const double slope =
          a.at == b.at ? 0 : (a.merit - b.merit) / (a.at - b.at);
      ripple_ = std::max(ripple_, std::abs(a.merit - b.merit));
      change[i] = slope - gradient_[i];
      gradient_[i] = slope;
    }
    hessian_.Learn(step_, change);
    std::ranges::fill(step_, 0);
  }

  bool Blocked(int axis, double direction) const {
    return direction < 0 ? current_.x[axis] <= domain()[axis].lower
                         : current_.x[axis] >= domain()[axis].upper;
  }

  // Sets the direction, and returns the slope along it.
  double ChooseDirection() {
    Vector mask(gradient_.size());
    for (const int i : domain().reals()) {
      mask[i] = Blocked(i, -gradient_[i]) ? 0 : 1;
    }
    direction_ = hessian_.Direction(gradient_, mask);
    for (const int i : domain().reals()) {
      if (Blocked(i, direction_[i])) direction_[i] = 0;
    }
    return Dot(gradient_, direction_);
  }

  void StartLine() {
    if (Dot(gradient_, gradient_) == 0) return Retry();
    double slope = ChooseDirection();
    if (!(slope < 0)) {
      hessian_.Reset();
      slope = ChooseDirection();
    }
    const double length = std::sqrt(Dot(direction_, direction_));
    const double step = hessian_.empty() ? kFirstStep / length : 1;
    if (!(-slope * step > 4 * kEpsilon * std::abs(merit_))) {
      phase_ = Phase::kDone;
      return;
    }
    const double like_last_gain = 4 * (recent_[0] - merit_) / -slope;
    line_.Start(merit_, slope,
                std::min({step, like_last_gain, kLongestTrial / length}));
    phase_ = Phase::kLine;
  }

  void TakeStep() {
    const Vector from = current_.x;
    MoveAlongLine(line_.best().at, current_.x);
    for (size_t i = 0; i < from.size(); ++i) step_[i] = current_.x[i] - from[i];
    std::shift_right(recent_.begin(), recent_.end(), 1);
    recent_[0] = merit_;
    merit_ = line_.best().merit;
    convincing_ |= recent_[0] - merit_ > kConvincingGain * ripple_ &&
                   line_.Kept(kConvincingShare);

    const double gain = recent_.back() - merit_;
    const double gap = merit_ - Measure(context().best.score);
    ++iterations_;
    const bool goes_on =
        iterations_ < max_iterations_ && (convincing_ || iterations_ < 3) &&
        gap <= kHopelessGap * gain && gain > 64 * kEpsilon * std::abs(merit_);
    phase_ = goes_on ? Phase::kGradient : Phase::kDone;
  }

  void Retry() {
    phase_ = stencil_ == Stencil::kCoarse ? Phase::kDone : Phase::kGradient;
    const bool nearly_there = stencil_ == Stencil::kForward && convincing_;
    stencil_ = nearly_there ? Stencil::kCentral : Stencil::kCoarse;
    if (!nearly_there) hessian_.Reset();
  }

  void TransferState(Archive& archive) override {
    current_.Transfer(archive);
    archive(phase_, unit_, merit_, recent_, iterations_, stencil_, ripple_,
            convincing_, std::span(gradient_), std::span(step_),
            std::span(direction_));
    hessian_.Transfer(archive);
    line_.Transfer(archive);
  }

  const int max_iterations_;
  Phase phase_ = Phase::kStart;
  Candidate current_;  // With the score of the start, which defines the merit.
  double unit_ = 1;
  double merit_ = 0;
  std::array<double, 3> recent_ = {};  // Earlier merits, the latest first.
  int iterations_ = 0;
  Stencil stencil_ = Stencil::kForward;
  double ripple_ = 0;  // The greatest difference in the last gradient.
  bool convincing_ = false;
  Vector gradient_;
  Vector step_;  // Taken since `gradient_` was measured.
  Vector direction_;
  InverseHessian hessian_;
  LineSearch line_;
};

}  // namespace

std::unique_ptr<Member> MakeQuasiNewton(Context& context,
                                        const Candidate& start,
                                        int max_iterations) {
  return std::make_unique<QuasiNewton>(context, start, max_iterations);
}

}  // namespace volery::core::portfolio
