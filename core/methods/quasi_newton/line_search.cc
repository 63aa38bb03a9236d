#include "core/methods/quasi_newton/line_search.h"

#include <algorithm>
#include <cmath>

namespace volery::core::portfolio {
namespace {

constexpr int kMostRounds = 8;
constexpr int kMostFruitlessRounds = 6;
// The ratio between neighboring steps of one round.
constexpr double kSpacing = 1.5;

}  // namespace

void LineSearch::Start(double merit, double slope, double first_step) {
  profile_ = Profile({0, merit});
  slope_ = slope;
  rounds_ = 0;
  Propose(first_step);
}

void LineSearch::Observe(std::span<const double> merits) {
  for (size_t k = 0; k < steps_.size(); ++k)
    profile_.Add({steps_[k], merits[k]});
  steps_.clear();
  const int lowest = profile_.lowest();
  if (++rounds_ >= (lowest == 0 ? kMostFruitlessRounds : kMostRounds)) return;
  const double estimate = Estimate(lowest);
  // With many workers a further round costs as much time as a gradient.
  const double tolerance = width_ > 2 ? 0.3 : 0.15;
  if (std::abs(estimate - best().at) > tolerance * best().at) Propose(estimate);
}

bool LineSearch::Kept(double share) const {
  return profile_[0].merit - best().merit > share * -slope_ * best().at;
}

void LineSearch::Propose(double step) {
  steps_.clear();
  double factor = 1;
  for (int k = 0; k < width_; ++k) {
    if (k % 2 == 1) factor *= kSpacing;
    steps_.push_back(k % 2 == 1 ? step / factor : step * factor);
  }
}

double LineSearch::Estimate(int lowest) const {
  const double shortest = profile_[1].at;
  if (lowest == 0) {
    const double vertex = std::isfinite(profile_[1].merit)
                              ? VertexFromSlope(profile_[1])
                              : 0.2 * shortest;
    return std::min(std::max(vertex, 0.02 * shortest), 0.5 * shortest);
  }
  const double step = profile_[lowest].at;
  if (lowest == profile_.size() - 1) {
    const double vertex =
        lowest == 1
            ? VertexFromSlope(profile_[1])
            : profile_.Vertex(lowest - 1).value_or(Sample{kInfinity, 0}).at;
    return std::min(std::max(vertex, 0.3 * step), 5 * step);
  }
  if (lowest == 1 && profile_[2].at > 4 * step) {
    return std::min(VertexFromSlope(profile_[1]),
                    std::sqrt(step * profile_[2].at));
  }
  return profile_.Vertex(lowest).value_or(profile_[lowest]).at;
}

double LineSearch::VertexFromSlope(const Sample& sample) const {
  const double excess = sample.merit - profile_[0].merit - slope_ * sample.at;
  return excess > 0 ? -slope_ * sample.at * sample.at / (2 * excess)
                    : kInfinity;
}

void LineSearch::Transfer(Archive& archive) {
  profile_.Transfer(archive);
  archive(slope_, rounds_, steps_);
  archive.Require(std::ssize(steps_) <= width_);
}

}  // namespace volery::core::portfolio
