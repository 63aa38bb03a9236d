// Products are lazy, because Eigen's blocked ones order their sums by the size
// of the processor's cache, and a run must be the same on every machine.

#include "core/methods/cma/gaussian.h"

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "core/support/portable_math.h"

namespace volery::core::portfolio {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kWorstCondition = 1e15;

Eigen::Map<VectorXd> AsVector(Vector& values) {
  return {values.data(), std::ssize(values)};
}

Eigen::Map<MatrixXd> AsMatrix(Vector& values, int rows) {
  return {values.data(), rows, std::ssize(values) / rows};
}

MatrixXd Product(const MatrixXd& a, const MatrixXd& b) {
  return a.lazyProduct(b);
}

// Weights in proportion to log(middle rank / rank), which add up to 1.
Vector LogWeights(int population, int first_rank, int last_rank) {
  Vector weights;
  for (int rank = first_rank; rank <= last_rank; ++rank) {
    weights.push_back(Log((population + 1) / (2.0 * rank)));
  }
  AsVector(weights) /= AsVector(weights).sum();
  return weights;
}

}  // namespace

Vector ParentWeights(int population) {
  return LogWeights(population, 1, population / 2);
}

void Gaussian::Path::Add(const Vector& step, double parents, bool stalled) {
  const double gain = stalled ? 0 : rate * (2 - rate);
  for (size_t i = 0; i < sum.size(); ++i) {
    sum[i] = (1 - rate) * sum[i] + std::sqrt(gain * parents) * step[i];
  }
  variance = (1 - rate) * (1 - rate) * variance + gain;
}

Gaussian::Gaussian(Vector mean, double deviation, int population)
    : dimension_(static_cast<int>(mean.size())),
      population_(population),
      weights_(ParentWeights(population)),
      parents_(1 / AsVector(weights_).squaredNorm()),
      mean_(std::move(mean)),
      scales_(dimension_, deviation),
      normal_(mean_.size() * population),
      shaped_(normal_.size()) {
  if (dimension_ == 0) return;
  const double n = dimension_;
  const double freedom = correlated() ? (n + 1) / 2 : 1;  // For each dimension.
  rank_one_rate_ =
      1 / (2 * (freedom + 1) * Exp(0.75 * Log(n + 1)) + parents_ / 2);
  rank_many_rate_ = std::min(
      (parents_ + 1 / parents_ - 2 + population / (2.0 * (population + 5))) *
          rank_one_rate_,
      1 - rank_one_rate_);
  sigma_path_ = {Vector(dimension_), (parents_ + 2) / (n + parents_ + 5)};
  shape_path_ = {Vector(dimension_), std::sqrt(parents_ * rank_one_rate_) / 2};

  Vector worse = LogWeights(population, population / 2 + 1, population);
  const double total =
      std::min(1 + rank_one_rate_ / rank_many_rate_,
               1 + 2 / AsVector(worse).squaredNorm() / (parents_ + 2));
  for (const double weight : worse) weights_.push_back(-total * weight);

  if (!correlated()) return;
  pending_.resize(mean_.size() * mean_.size());
  root_ = pending_;
  AsMatrix(root_, dimension_).setIdentity();
  inverse_root_ = root_;
}

void Gaussian::KeepDeviationAbove(int axis, double least) {
  scales_[axis] = std::max(scales_[axis], least / sigma_);
}

void Gaussian::Draw(Random& random) {
  if (dimension_ == 0) return;
  auto z = AsMatrix(normal_, dimension_);
  // In many dimensions random directions are nearly orthogonal as they are.
  const int block = correlated() ? 2 * dimension_ : 2;
  for (int k = 0; k < population_; k += 2) {
    for (double& component : z.col(k)) component = random.Normal();
    const double length = z.col(k).norm();
    for (int j = k / block * block; j < k; j += 2) {
      z.col(k) -= z.col(j) * (z.col(j).dot(z.col(k)) / z.col(j).squaredNorm());
    }
    z.col(k) *= length / z.col(k).norm();
    if (k + 1 < population_) z.col(k + 1) = -z.col(k);
  }
  if (correlated()) {
    AsMatrix(shaped_, dimension_) = Product(AsMatrix(root_, dimension_), z);
  } else {
    shaped_ = normal_;
  }
}

bool Gaussian::Update(std::span<const int> ranking) {
  if (dimension_ == 0) return true;
  Vector normal_step(dimension_);
  Vector step(dimension_);
  for (int rank = 0; rank < population_ / 2; ++rank) {
    AsVector(normal_step) +=
        weights_[rank] * AsMatrix(normal_, dimension_).col(ranking[rank]);
    AsVector(step) +=
        weights_[rank] * AsMatrix(shaped_, dimension_).col(ranking[rank]);
  }
  AsVector(step).array() *= AsVector(scales_).array();
  AsVector(mean_) += sigma_ * AsVector(step);
  shape_path_.Add(step, parents_, AdaptSigma(normal_step));
  AdaptShape(ranking);
  // Decomposing only once the change adds up keeps the cost of a point
  // quadratic.
  if (!correlated() || ++pending_updates_ * (rank_one_rate_ + rank_many_rate_) <
                           0.1 / dimension_) {
    return true;
  }
  return Decompose();
}

bool Gaussian::AdaptSigma(const Vector& normal_step) {
  const double n = dimension_;
  sigma_path_.Add(normal_step, parents_, /*stalled=*/false);
  const double length = AsVector(sigma_path_.sum).norm();
  const double expected = std::sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n));
  const double damping =
      1 + sigma_path_.rate +
      2 * std::max(0.0, std::sqrt((parents_ - 1) / (n + 1)) - 1);
  const double surplus = length / expected - std::sqrt(sigma_path_.variance);
  sigma_ *= Exp(std::min(1.0, sigma_path_.rate / damping * surplus));
  return length * length / sigma_path_.variance >= (2 + 4 / (n + 1)) * n;
}

void Gaussian::AdaptShape(std::span<const int> ranking) {
  VectorXd diagonal = VectorXd::Constant(
      dimension_, -rank_one_rate_ * shape_path_.variance -
                      rank_many_rate_ * AsVector(weights_).sum());
  const auto stretch = [&](double rate, const VectorXd& along) {
    if (correlated()) {
      AsMatrix(pending_, dimension_) +=
          (rate * along).lazyProduct(along.transpose());
    } else {
      diagonal += rate * along.cwiseAbs2();
    }
  };
  VectorXd along = AsVector(shape_path_.sum).cwiseQuotient(AsVector(scales_));
  if (correlated()) along = Product(AsMatrix(inverse_root_, dimension_), along);
  stretch(rank_one_rate_, along);
  for (int rank = 0; rank < population_; ++rank) {
    along = AsMatrix(normal_, dimension_).col(ranking[rank]);
    const double weight = weights_[rank];
    stretch(rank_many_rate_ * weight *
                (weight < 0 ? dimension_ / along.squaredNorm() : 1),
            along);
  }
  if (correlated()) {
    AsMatrix(pending_, dimension_).diagonal() += diagonal;
  } else {
    for (int i = 0; i < dimension_; ++i) scales_[i] *= Exp(diagonal[i] / 2);
  }
}

bool Gaussian::Decompose() {
  auto root = AsMatrix(root_, dimension_);
  MatrixXd change = AsMatrix(pending_, dimension_);
  std::ranges::fill(pending_, 0);
  pending_updates_ = 0;

  // No variance may lose more than three quarters, which keeps all positive.
  Eigen::SelfAdjointEigenSolver<MatrixXd> solver(change,
                                                 Eigen::EigenvaluesOnly);
  change *= std::min(1.0, 0.75 / std::abs(solver.eigenvalues()[0]));
  change.diagonal().array() += 1;
  MatrixXd covariance = Product(Product(root, change), root);

  const VectorXd deviations = covariance.diagonal().cwiseSqrt();
  AsVector(scales_).array() *= deviations.array();
  covariance.array() /= deviations.lazyProduct(deviations.transpose()).array();

  solver.compute(covariance);
  const VectorXd& variances = solver.eigenvalues();
  if (!(variances[0] * kWorstCondition > variances[dimension_ - 1])) {
    return false;
  }
  const MatrixXd& axes = solver.eigenvectors();
  const VectorXd lengths = variances.cwiseSqrt();
  root = Product(axes * lengths.asDiagonal(), axes.transpose());
  AsMatrix(inverse_root_, dimension_) =
      Product(axes * lengths.cwiseInverse().asDiagonal(), axes.transpose());
  return true;
}

void Gaussian::Transfer(Archive& archive) {
  archive(sigma_, sigma_path_.variance, shape_path_.variance, pending_updates_);
  for (Vector* values :
       {&mean_, &scales_, &sigma_path_.sum, &shape_path_.sum, &root_,
        &inverse_root_, &pending_, &normal_, &shaped_}) {
    archive(std::span(*values));
  }
}

}  // namespace volery::core::portfolio
