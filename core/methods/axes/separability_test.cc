// If f is a sum over its variables, then f(a) + f(b) stays the same when a and
// b swap some coordinates. Swapping by each bit of the axis's index in turn
// parts every pair of axes at least once.

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/methods/members.h"

namespace volery::core::portfolio {
namespace {

// The interaction that is allowed, as a share of the range of the four values.
constexpr double kTolerance = 1e-4;

class SeparabilityTest final : public Member {
 public:
  SeparabilityTest(Context& context, const Candidate& start)
      : Member("axes", context, start),
        first_(start),
        second_(domain().Draw(random())) {
    for (int i = 0; i < domain().size(); ++i) {
      const Axis& axis = domain()[i];
      if (second_[i] != first_.x[i]) continue;
      second_[i] = axis.At(first_.x[i] == axis.At(0) ? 1 : 0);
    }
  }

  int size() const override {
    const auto last_axis = static_cast<unsigned>(domain().size() - 1);
    return done_ ? 0 : 1 + 2 * static_cast<int>(std::bit_width(last_axis));
  }

  // The second point, and then both halves of each swap.
  void Point(int index, std::span<double> x) const override {
    for (int i = 0; i < domain().size(); ++i) {
      const bool swapped =
          index == 0 || ((i >> ((index - 1) / 2)) & 1) == index % 2;
      x[i] = swapped ? second_[i] : first_.x[i];
    }
  }

  bool suits_objective() const override { return separable_; }

 private:
  void Advance(const Outcomes& outcomes) override {
    const double a = first_.score.value;
    const double b = outcomes.scores[0].value;
    done_ = separable_ = true;
    for (size_t k = 1; k < outcomes.scores.size(); k += 2) {
      const double c = outcomes.scores[k].value;
      const double d = outcomes.scores[k + 1].value;
      const auto [least, most] = std::minmax({a, b, c, d});
      separable_ &= std::abs((a - c) + (b - d)) < kTolerance * (most - least);
    }
  }

  void TransferState(Archive& archive) override {
    first_.Transfer(archive);
    archive(std::span(second_), done_, separable_);
  }

  Candidate first_;
  Vector second_;
  bool done_ = false;
  bool separable_ = false;
};

}  // namespace

std::unique_ptr<Member> MakeSeparabilityTest(Context& context,
                                             const Candidate& start) {
  return std::make_unique<SeparabilityTest>(context, start);
}

}  // namespace volery::core::portfolio
