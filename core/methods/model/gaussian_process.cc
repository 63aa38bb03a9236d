#include "core/methods/model/gaussian_process.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/methods/model/cholesky.h"
#include "core/support/portable_math.h"

namespace volery::core {
namespace {

constexpr double kUsualLength = 0.25;
constexpr double kUsualCategoryLength = 1.2;
constexpr double kUsualNoise = 1e-3;
// As a share of the signal's variance.
constexpr double kLeastNoise = 1e-6;
// About how many products the search for settings may take in one Fit.
constexpr double kEffort = 4e6;
// No setting goes further from its prior's mean.
constexpr double kMostDeviations = 5;

double Dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

GaussianProcess::GaussianProcess(const Features& features) {
  for (int i = 0; i < features.size(); ++i) {
    categorical_.push_back(features.IsCategorical(i) ? 1 : 0);
  }
  for (size_t k = 0; k < width() + 2; ++k) settings_.push_back(PriorMean(k));
}

double GaussianProcess::PriorMean(size_t setting) const {
  if (setting == width()) return 0;
  if (setting > width()) return Log(kUsualNoise);
  // Distances grow with the root of the number of axes, and so must lengths.
  return Log(
      (categorical_[setting] != 0 ? kUsualCategoryLength : kUsualLength) *
      std::sqrt(width()));
}

double GaussianProcess::PriorDeviation(size_t setting) const {
  return setting < width() ? 1.3 : setting == width() ? 1 : 2;
}

double GaussianProcess::noise_deviation() const { return std::sqrt(noise_); }

double GaussianProcess::length(int axis) const { return Exp(settings_[axis]); }

void GaussianProcess::CorrelateWith(std::span<const double> others, size_t rows,
                                    std::span<Lanes> correlations,
                                    std::span<Lanes> slopes) const {
  std::vector<Lanes> block(width());
  for (size_t k = 0; k < others.size(); ++k) {
    block[k % width()][k / width()] = others[k];
  }
  Correlate({weights_, categorical_}, points_, block, correlations.first(rows),
            slopes);
}

void GaussianProcess::Condition(std::span<const double> targets,
                                std::span<double> slopes) {
  const size_t n = size();
  weights_.resize(width());
  for (size_t i = 0; i < width(); ++i) weights_[i] = 5 * Exp(-2 * settings_[i]);
  signal_ = Exp(settings_[width()]);
  noise_ = Exp(settings_[width() + 1]) + kLeastNoise * signal_;
  // In units of the signal's variance.
  Vector correlations(n * n);
  std::vector<Lanes> values(n), lane_slopes(slopes.empty() ? 0 : n);
  for (size_t first = 0; first < n; first += kLanes) {
    const size_t last = std::min(first + kLanes, n);
    CorrelateWith(
        std::span(points_).subspan(first * width(), (last - first) * width()),
        last, values, lane_slopes);
    for (size_t row = first; row < last; ++row) {
      for (size_t k = 0; k < row; ++k) {
        correlations[row * n + k] = values[k][row - first];
        if (!slopes.empty()) slopes[row * n + k] = lane_slopes[k][row - first];
      }
    }
  }
  for (;; noise_ *= 10) {
    factor_ = correlations;
    for (size_t k = 0; k < n; ++k) factor_[k * n + k] = 1 + noise_ / signal_;
    if (Factor(n, factor_)) break;
  }
  // The mean is the constant that explains the targets best.
  for (size_t k = 0; k < n; ++k) values[k] = {targets[k], 1};
  SolveLower(factor_.data(), n, values);
  double cross = 0;
  double ones = 0;
  for (const Lanes& row : values) {
    cross += row[0] * row[1];
    ones += row[1] * row[1];
  }
  mean_ = cross / ones;
  whitened_.resize(n);
  for (size_t k = 0; k < n; ++k)
    whitened_[k] = values[k][0] - mean_ * values[k][1];
}

Vector GaussianProcess::Gradient(std::span<const double> targets) {
  const size_t n = size();
  Vector slopes(n * n), inverse(n * n);
  Condition(targets, slopes);
  Invert(n, factor_, inverse);
  Vector dual = whitened_;  // inverse(L') whitened.
  for (size_t row = n; row-- > 0;) {
    dual[row] /= factor_[row * n + row];
    for (size_t k = 0; k < row; ++k)
      dual[k] -= dual[row] * factor_[row * n + k];
  }
  Vector gradient(settings_.size());
  double trace = 0;
  for (size_t row = 0; row < n; ++row) {
    const double* x = &points_[row * width()];
    trace += dual[row] * dual[row] / signal_ - inverse[row * n + row];
    for (size_t k = 0; k < row; ++k) {
      const double pull =
          (dual[row] * dual[k] / signal_ - inverse[row * n + k]) *
          slopes[row * n + k];
      const double* y = &points_[k * width()];
      for (size_t i = 0; i < width(); ++i) {
        const double square = (x[i] - y[i]) * (x[i] - y[i]);
        gradient[i] +=
            pull * (categorical_[i] != 0 ? std::min(square, 1.0) : square);
      }
    }
  }
  for (size_t i = 0; i < width(); ++i) gradient[i] *= -2 * weights_[i];
  gradient[width() + 1] = trace * Exp(settings_[width() + 1]) / signal_ / 2;
  gradient[width()] =
      (Dot(whitened_, whitened_) / signal_ - n) / 2 - gradient[width() + 1];
  for (size_t k = 0; k < gradient.size(); ++k) {
    const double deviation = PriorDeviation(k);
    gradient[k] -= (settings_[k] - PriorMean(k)) / (deviation * deviation);
  }
  return gradient;
}

// Rprop: each setting has its own step, which grows while its slope keeps its
// sign. It needs no line search and no scale.
void GaussianProcess::Fit(std::span<const double> points,
                          std::span<const double> targets) {
  points_.assign(points.begin(), points.end());
  const double cost =
      static_cast<double>(size()) * size() * (size() + 3 * width());
  const int iterations =
      fits_++ == 0 ? 20
                   : static_cast<int>(std::clamp(kEffort / cost, 1.0, 15.0));
  Vector steps(settings_.size(), iterations > 4 ? 0.2 : 0.1);
  Vector last(settings_.size());
  for (int iteration = 0; iteration < iterations; ++iteration) {
    Vector gradient = Gradient(targets);
    for (size_t k = 0; k < settings_.size(); ++k) {
      const double agreement = gradient[k] * last[k];
      steps[k] *= agreement > 0 ? 1.3 : agreement < 0 ? 0.5 : 1;
      if (!std::isfinite(gradient[k])) continue;
      const double reach = kMostDeviations * PriorDeviation(k);
      settings_[k] = std::clamp(
          settings_[k] + std::clamp(gradient[k], -steps[k], steps[k]),
          PriorMean(k) - reach, PriorMean(k) + reach);
    }
    last = std::move(gradient);
  }
  Condition(targets, {});
}

double GaussianProcess::Believe(std::span<const double> point) {
  const size_t n = size();
  std::vector<Lanes> column(n);
  CorrelateWith(point, n, column);
  SolveLower(factor_.data(), n, column);
  Vector factor((n + 1) * (n + 1));
  const std::span<double> row = std::span(factor).last(n + 1);
  for (size_t k = 0; k < n; ++k) {
    std::copy_n(&factor_[k * n], k + 1, &factor[k * (n + 1)]);
    row[k] = column[k][0];
  }
  const double mean = mean_ + Dot(whitened_, row);
  // As if it had no noise, since nothing is gained by a second try beside it.
  row[n] = std::sqrt(std::max(1 - Dot(row, row), 0.0) + kLeastNoise);
  factor_ = std::move(factor);
  whitened_.push_back(0);
  points_.insert(points_.end(), point.begin(), point.end());
  return mean;
}

std::vector<Prediction> GaussianProcess::Predict(
    std::span<const double> points) const {
  const size_t count = points.size() / width();
  std::vector<Prediction> predictions(count);
  std::vector<Lanes> column(size());
  for (size_t first = 0; first < count; first += kLanes) {
    const size_t lanes = std::min(kLanes, count - first);
    CorrelateWith(points.subspan(first * width(), lanes * width()), size(),
                  column);
    SolveLower(factor_.data(), size(), column);
    Lanes shift = {};
    Lanes explained = {};
    for (size_t k = 0; k < column.size(); ++k) {
      for (size_t lane = 0; lane < kLanes; ++lane) {
        shift[lane] += column[k][lane] * whitened_[k];
        explained[lane] += column[k][lane] * column[k][lane];
      }
    }
    for (size_t lane = 0; lane < lanes; ++lane) {
      predictions[first + lane] = {
          mean_ + shift[lane],
          std::sqrt(signal_ * std::max(1 - explained[lane], 1e-12))};
    }
  }
  return predictions;
}

void GaussianProcess::Transfer(Archive& archive) {
  archive(std::span(settings_), fits_);
  archive.Require(IsCount(fits_));
  for (size_t k = 0; k < settings_.size(); ++k) {
    archive.Require(std::abs(settings_[k] - PriorMean(k)) <=
                    (kMostDeviations + 1) * PriorDeviation(k));
  }
}

}  // namespace volery::core
