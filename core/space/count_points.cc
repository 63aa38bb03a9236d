// Counts the points of a space, in which an inactive variable has one value.

#include <algorithm>
#include <set>

#include "core/space/space.h"

namespace volery::core {
namespace {

// A discrete space stays finite, however large.
constexpr double kMostPoints = 1e100;
// The most work, in variables visited, for which the count is exact.
constexpr double kMostWork = 1e6;

double CountValues(const Variable& variable) {
  if (variable.lower >= variable.upper) return 1;
  if (IsContinuous(variable)) return kInfinity;
  return 1 + (variable.step > 0 ? StepsTo(variable, variable.upper)
                                : variable.upper - variable.lower);
}

double Times(double count, double factor) {
  return std::isinf(count) || std::isinf(factor)
             ? kInfinity
             : std::min(count * factor, kMostPoints);
}

// A variable's values fall into cases: each one that a condition names, and
// last the rest, which may be none.
class Cases {
 public:
  explicit Cases(const Problem& problem)
      : space_(problem), chosen_(problem.variables.size()) {
    std::vector<std::set<double>> named(chosen_.size());
    for (const Variable& variable : problem.variables) {
      for (const Condition& condition : variable.when) {
        named[condition.variable].insert(condition.values.begin(),
                                         condition.values.end());
      }
    }
    for (const std::set<double>& values : named) {
      named_.emplace_back(values.begin(), values.end());
    }
  }

  double Combinations() const {
    double count = 1;
    for (const auto& values : named_) count = Times(count, values.size() + 1);
    return count;
  }

  // Moves to the next combination, or returns false after the last.
  bool Next() {
    for (size_t i = 0; i < chosen_.size(); ++i) {
      if (chosen_[i]++ < named_[i].size()) return true;
      chosen_[i] = 0;
    }
    return false;
  }

  // The points of this combination. An inactive variable counts in one case.
  double Count() const {
    std::vector<double> point(chosen_.size(), kInfinity);
    for (size_t i = 0; i < point.size(); ++i) {
      if (chosen_[i] < named_[i].size()) point[i] = named_[i][chosen_[i]];
    }
    const std::vector<uint8_t> active = space_.Active(point);
    double count = 1;
    for (size_t i = 0; i < point.size(); ++i) {
      const double rest = CountValues(space_.variables()[i]) - named_[i].size();
      const double factor = active[i] == 0 ? (chosen_[i] == 0 ? 1 : 0)
                            : chosen_[i] < named_[i].size() ? 1
                                                            : rest;
      if (factor <= 0) return 0;
      count = Times(count, factor);
    }
    return count;
  }

 private:
  const Space space_;
  std::vector<std::vector<double>> named_;
  std::vector<size_t> chosen_;
};

}  // namespace

double CountPoints(const Problem& problem) {
  double product = 1;
  bool conditional = false;
  for (const Variable& variable : problem.variables) {
    product = Times(product, CountValues(variable));
    conditional |= !variable.when.empty();
  }
  if (!conditional) return product;
  Cases cases(problem);
  if (cases.Combinations() * problem.variables.size() > kMostWork) {
    return product;
  }
  double count = cases.Count();
  while (cases.Next()) count += cases.Count();
  return count;
}

}  // namespace volery::core
