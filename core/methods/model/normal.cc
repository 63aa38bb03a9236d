#include "core/methods/model/normal.h"

#include <algorithm>
#include <cmath>

#include "core/support/portable_math.h"

namespace volery::core {
namespace {

constexpr double kLogRootTwoPi = 0.91893853320467274;
constexpr double kRootHalfPi = 1.2533141373155003;
// From here on a continued fraction converges faster than the series.
constexpr double kTail = 3;

double LogDensity(double z) { return -z * z / 2 - kLogRootTwoPi; }

// The end of Laplace's continued fraction for Mills' ratio, 1 / (t + this).
double FractionTail(double t) {
  double tail = 0;
  for (int k = 14; k > 0; --k) tail = k / (t + tail);
  return tail;
}

// The probability of a draw above t, divided by the density there, for t >= 0.
double MillsRatio(double t) {
  if (t >= kTail) return 1 / (t + FractionTail(t));
  double sum = 0;
  double term = t;
  for (int k = 3; term > 1e-11; k += 2) {
    sum += term;
    term *= t * t / k;
  }
  return kRootHalfPi * Exp(t * t / 2) - sum;
}

}  // namespace

double LogBelow(double z) {
  const double t = std::min(std::abs(z), 1e100);
  const double log_tail = LogDensity(t) + Log(MillsRatio(t));
  return z < 0 ? log_tail : Log(1 - Exp(log_tail));
}

double LogShortfall(double z) {
  const double t = std::min(std::abs(z), 1e100);
  // 1 - t MillsRatio(t), which cancels far out.
  const double share =
      t >= kTail ? 1 / (t / FractionTail(t) + 1) : 1 - t * MillsRatio(t);
  const double log_tail = LogDensity(t) + Log(share);
  return z < 0 ? log_tail : Log(t + Exp(log_tail));
}

// Hastings' approximation (Abramowitz and Stegun, 26.2.23).
double NormalQuantile(double share) {
  const double t = std::sqrt(-2 * Log(std::min(share, 1 - share)));
  const double z = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                           (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
  return share < 0.5 ? -z : z;
}

}  // namespace volery::core
