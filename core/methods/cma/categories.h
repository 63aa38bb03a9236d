// The search distribution of CMA-ES for variables that have no order.

#ifndef VOLERY_CORE_METHODS_CMA_CATEGORIES_H_
#define VOLERY_CORE_METHODS_CMA_CATEGORIES_H_

#include <span>
#include <vector>

#include "core/space/domain.h"
#include "core/support/archive.h"
#include "core/support/random.h"

namespace volery::core::portfolio {

// Independent probabilities for the categories of each categorical axis.
class Categories {
 public:
  // The categories of `start` have the probability `loyalty` on top of an even
  // share of the rest.
  Categories(const Domain& domain, const Vector& start, double loyalty,
             int population);

  void Draw(Random& random);
  // Writes the categorical coordinates of a sample, and leaves the others.
  void Write(int index, std::span<double> x) const;
  // Moves toward the better half of the samples, which are given best first.
  void Update(std::span<const int> ranking);

  void Transfer(Archive& archive);

 private:
  struct Choice {
    int axis;
    double step;
    Vector probabilities;
    std::vector<int> drawn;
  };

  Vector weights_;
  double rate_ = 0;
  std::vector<Choice> choices_;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_CMA_CATEGORIES_H_
