#include "core/methods/cma/categories.h"

#include <algorithm>
#include <cmath>

#include "core/methods/cma/gaussian.h"

namespace volery::core::portfolio {
namespace {

// How many categories of a sample are drawn evenly, on average, so that none is
// ever ruled out.
constexpr double kEvenDraws = 0.3;

int Pick(const Vector& probabilities, double share) {
  int category = 0;
  for (; category + 1 < std::ssize(probabilities); ++category) {
    share -= probabilities[category];
    if (share < 0) break;
  }
  return category;
}

}  // namespace

Categories::Categories(const Domain& domain, const Vector& start,
                       double loyalty, int population)
    : weights_(ParentWeights(population)) {
  double freedom = 1;
  for (int i = 0; i < domain.size(); ++i) {
    const Axis& axis = domain[i];
    if (axis.categories == 0) continue;
    Vector probabilities(axis.categories, (1 - loyalty) / axis.categories);
    probabilities[std::lround(axis.Snap(start[i]) / axis.step)] += loyalty;
    choices_.push_back(
        {i, axis.step, std::move(probabilities), std::vector<int>(population)});
    freedom += axis.categories - 1;
  }
  rate_ = std::min(0.3, 0.04 * population / std::sqrt(freedom));
}

void Categories::Draw(Random& random) {
  for (Choice& choice : choices_) {
    for (int& category : choice.drawn) {
      const bool evenly =
          random.Uniform() * static_cast<double>(choices_.size()) < kEvenDraws;
      category =
          evenly ? static_cast<int>(random.Integer(choice.probabilities.size()))
                 : Pick(choice.probabilities, random.Uniform());
    }
  }
}

void Categories::Write(int index, std::span<double> x) const {
  for (const Choice& choice : choices_) {
    x[choice.axis] = choice.drawn[index] * choice.step;
  }
}

void Categories::Update(std::span<const int> ranking) {
  for (Choice& choice : choices_) {
    for (double& probability : choice.probabilities) probability *= 1 - rate_;
    for (size_t rank = 0; rank < weights_.size(); ++rank) {
      choice.probabilities[choice.drawn[ranking[rank]]] +=
          rate_ * weights_[rank];
    }
  }
}

void Categories::Transfer(Archive& archive) {
  for (Choice& choice : choices_) {
    archive(std::span(choice.probabilities), std::span(choice.drawn));
    for (const int category : choice.drawn) {
      archive.Require(category >= 0 &&
                      category < std::ssize(choice.probabilities));
    }
  }
}

}  // namespace volery::core::portfolio
