// Two short steps along one line show whether differences mean anything: on a
// plateau the values are equal, and with noise they are not in line.

#include <algorithm>
#include <cmath>
#include <iterator>

#include "core/methods/members.h"

namespace volery::core::portfolio {
namespace {

// The first step is short enough for any curvature to be slight. The second is
// long enough for values in single precision, or printed to six digits.
constexpr double kSteps[] = {1e-7, 1e-4};
// The second difference may be this share of the first.
constexpr double kBend = 0.05;

class SmoothnessTest final : public Member {
 public:
  SmoothnessTest(Context& context, const Candidate& start)
      : Member("quasi_newton", context, start),
        start_(start),
        direction_(start.x.size()) {
    const double length = std::sqrt(domain().reals().size());
    for (const int i : domain().reals()) {
      const double inward = start.x[i] < domain()[i].start + 0.5 ? 1 : -1;
      direction_[i] = inward * random().Uniform(0.5, 1.5) / length;
    }
  }

  int size() const override {
    return !smooth_ && tries_ < std::size(kSteps) ? 2 : 0;
  }

  void Point(int index, std::span<double> x) const override {
    for (int i = 0; i < domain().size(); ++i) {
      const Axis& axis = domain()[i];
      const double step =
          std::max(kSteps[tries_], 100 * axis.Resolution(start_.x[i]));
      x[i] = axis.Snap(start_.x[i] + (index + 1) * step * direction_[i]);
    }
  }

  bool suits_objective() const override { return smooth_; }

 private:
  void Advance(const Outcomes& outcomes) override {
    const double a = start_.score.value;
    const double b = outcomes.scores[0].value;
    const double c = outcomes.scores[1].value;
    ++tries_;
    smooth_ = std::abs((c - b) - (b - a)) < kBend * std::abs(c - a);
  }

  void TransferState(Archive& archive) override {
    start_.Transfer(archive);
    archive(std::span(direction_), tries_, smooth_);
  }

  Candidate start_;
  Vector direction_;
  uint64_t tries_ = 0;
  bool smooth_ = false;
};

}  // namespace

std::unique_ptr<Member> MakeSmoothnessTest(Context& context,
                                           const Candidate& start) {
  return std::make_unique<SmoothnessTest>(context, start);
}

}  // namespace volery::core::portfolio
