// The coordinates in which a swarm flies.

#ifndef VOLERY_CORE_SPACE_ENCODING_H_
#define VOLERY_CORE_SPACE_ENCODING_H_

#include <cstddef>
#include <span>
#include <vector>

#include "core/space/space.h"
#include "volery/core/problem.h"

namespace volery::core {

struct Interval {
  double lower;
  double upper;
};

// The range of a variable's coordinate. A log variable's is its logarithm. That
// of an integer, or of a real with steps, reaches half a step past each end, so
// that every value owns an equal share.
Interval CoordinateRange(const Variable& variable);

// Where a first swarm is drawn: the range, `span` wide if it lacks a bound.
Interval CreationRange(const Variable& variable, double span);

// Maps points to positions and back. A position has its continuous columns
// first, then the binary and last the categorical ones, so that each kind can
// move as one block. Fixed variables count as continuous.
class Encoding {
 public:
  explicit Encoding(const Problem& problem);

  // Whether a position is the same as its point.
  bool is_identity() const { return is_identity_; }
  size_t first_binary() const { return first_binary_; }
  size_t first_categorical() const { return first_categorical_; }

  // The place in the problem of a column's variable.
  size_t index(size_t column) const { return indices_[column]; }
  const Variable& variable(size_t column) const {
    return space_.variables()[indices_[column]];
  }

  void Encode(const double* point, double* position) const;
  // Gives a legal point for any position without NaN.
  void Decode(const double* position, double* point) const;

 private:
  Space space_;
  std::vector<size_t> indices_;
  std::vector<Interval> ranges_;
  size_t first_binary_ = 0;
  size_t first_categorical_ = 0;
  bool is_identity_ = true;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_SPACE_ENCODING_H_
