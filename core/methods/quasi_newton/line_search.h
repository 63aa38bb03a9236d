// A line search that needs only values, and the slope at its start.

#ifndef VOLERY_CORE_METHODS_QUASI_NEWTON_LINE_SEARCH_H_
#define VOLERY_CORE_METHODS_QUASI_NEWTON_LINE_SEARCH_H_

#include <span>

#include "core/methods/profile.h"
#include "core/space/domain.h"

namespace volery::core::portfolio {

// It is more exact than is usual, since a gradient costs a point for each
// variable and a step only one.
class LineSearch {
 public:
  // Tries `width` steps a round, spread around the most promising.
  explicit LineSearch(int width) : width_(width) {}

  void Start(double merit, double slope, double first_step);

  // The steps to try now; none once the search has ended.
  const Vector& steps() const { return steps_; }
  void Observe(std::span<const double> merits);

  const Sample& best() const { return profile_[profile_.lowest()]; }
  // Whether the best step kept this share of the slope's promise.
  bool Kept(double share) const;

  void Transfer(Archive& archive);

 private:
  void Propose(double step);
  double Estimate(int lowest) const;
  // The minimum of the parabola through the start, with its slope, and
  // `sample`.
  double VertexFromSlope(const Sample& sample) const;

  const int width_;
  Profile profile_;
  double slope_ = 0;
  int rounds_ = 0;
  Vector steps_;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_QUASI_NEWTON_LINE_SEARCH_H_
