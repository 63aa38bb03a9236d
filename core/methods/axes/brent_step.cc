#include "core/methods/axes/brent_step.h"

#include <algorithm>
#include <cmath>

#include "core/methods/member.h"

namespace volery::core::portfolio {
namespace {

// One step in this many is a bisection even if a parabola promises a gain.
constexpr int kBisectionPeriod = 8;
// The gain that bisections look for, as a share of the typical merit's excess.
constexpr double kSoughtGain = 3e-3;
// A bracket is lopsided if one side is this many times the other.
constexpr double kLopsided = 10;

bool IsNew(const Axis& axis, const Profile& profile, double at) {
  const double nearest = axis.real() ? axis.Resolution(at) : axis.step / 2;
  for (int i = 0; i < profile.size(); ++i) {
    if (std::abs(profile[i].at - at) < nearest) return false;
  }
  return true;
}

std::optional<double> UntriedCategory(const Axis& axis, const Profile& profile,
                                      Random& random) {
  if (profile.size() >= axis.categories) return std::nullopt;
  while (true) {
    const double at = axis.At(random.Uniform());
    if (IsNew(axis, profile, at)) return at;
  }
}

// The ends of the unit range, then farther out for as long as an end is best.
std::optional<double> NewEnd(const Axis& axis, const Profile& profile) {
  for (const double end : {axis.At(0), axis.At(1)}) {
    if (IsNew(axis, profile, end)) return end;
  }
  const int last = profile.size() - 1;
  const int lowest = profile.lowest();
  if (lowest != 0 && lowest != last) return std::nullopt;
  const double beyond =
      axis.Snap(profile[lowest].at +
                2 * (profile[lowest].at - profile[last - lowest].at));
  return IsNew(axis, profile, beyond) ? std::optional(beyond) : std::nullopt;
}

// How far the median finite merit lies above the least.
double TypicalExcess(const Profile& profile) {
  Vector merits;
  for (int i = 0; i < profile.size(); ++i) {
    if (std::isfinite(profile[i].merit)) merits.push_back(profile[i].merit);
  }
  if (merits.empty()) return 0;
  const auto median = merits.begin() + std::ssize(merits) / 2;
  std::ranges::nth_element(merits, median);
  return *median - profile[profile.lowest()].merit;
}

std::optional<double> ParabolicStep(const Axis& axis, const Profile& profile,
                                    double excess) {
  const double least = profile[profile.lowest()].merit;
  double to_beat =
      least - std::max(1e-14 * excess, 8 * kEpsilon * std::abs(least));
  std::optional<double> step;
  for (int i = 1; i + 1 < profile.size(); ++i) {
    if (profile[i].merit >
        std::min(profile[i - 1].merit, profile[i + 1].merit)) {
      continue;
    }
    const std::optional<Sample> vertex = profile.Vertex(i);
    if (!vertex || vertex->merit >= to_beat) continue;
    const double left = profile[i].at - profile[i - 1].at;
    const double right = profile[i + 1].at - profile[i].at;
    // Parabolas creep in a lopsided bracket, so cut its long side down.
    const bool lopsided =
        std::max(left, right) > kLopsided * std::min(left, right);
    const double cut = profile[i].at +
                       std::copysign(std::sqrt(left * right) / 2, right - left);
    const double at = axis.Snap(lopsided ? cut : vertex->at);
    if (!IsNew(axis, profile, at)) continue;
    to_beat = vertex->merit;
    step = at;
  }
  return step;
}

// An interval's difficulty is the least curvature with which a parabola through
// its ends reaches the sought gain.
std::optional<double> Bisection(const Axis& axis, const Profile& profile,
                                double excess) {
  const double least = profile[profile.lowest()].merit;
  const auto depth = [&](const Sample& sample) {
    if (!std::isfinite(sample.merit)) return 2.0;
    return std::sqrt((excess > 0 ? (sample.merit - least) / excess : 0) +
                     kSoughtGain);
  };
  double easiest = kInfinity;
  std::optional<double> step;
  for (int i = 0; i + 1 < profile.size(); ++i) {
    const double length = profile[i + 1].at - profile[i].at;
    if (length < std::max(1.5 * axis.StepAt(profile[i].at),
                          4 * axis.Resolution(profile[i].at))) {
      continue;
    }
    const double difficulty =
        (depth(profile[i]) + depth(profile[i + 1])) / length;
    if (difficulty < easiest) {
      easiest = difficulty;
      step = axis.Snap(profile[i].at + length / 2);
    }
  }
  return step;
}

}  // namespace

std::optional<double> NextOnAxis(const Axis& axis, const Profile& profile,
                                 Random& random) {
  if (axis.categories > 0) return UntriedCategory(axis, profile, random);
  if (const std::optional<double> end = NewEnd(axis, profile)) return end;
  const double excess = TypicalExcess(profile);
  if (profile.size() % kBisectionPeriod != 0) {
    if (const std::optional<double> step =
            ParabolicStep(axis, profile, excess)) {
      return step;
    }
  }
  return Bisection(axis, profile, excess);
}

}  // namespace volery::core::portfolio
