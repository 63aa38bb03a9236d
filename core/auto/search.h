// The interface of the stages that `auto` chooses between.

#ifndef VOLERY_CORE_AUTO_SEARCH_H_
#define VOLERY_CORE_AUTO_SEARCH_H_

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "core/auto/domain.h"
#include "core/stage.h"
#include "core/support/archive.h"
#include "core/support/random.h"

namespace volery::core::portfolio {

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// A stage's round is split where it exceeds this many numbers.
inline constexpr size_t kMostRoundCells = size_t{1} << 17;

// A point in normalized coordinates, and its score.
struct Candidate {
  Vector x;
  Score score = {};  // Failed, until the point is evaluated.

  void Transfer(Archive& archive) { archive(std::span(x), score); }
};

// What the stages of one run share.
struct Context {
  Domain domain;
  Random random;
  int parallelism = 1;
  Candidate best = {};  // Of the whole run.

  // The least multiple of the parallelism that is at least `count`.
  int RoundUp(int count) const {
    return (count + parallelism - 1) / parallelism * parallelism;
  }
};

// A Stage in normalized coordinates that makes its points on request, so that a
// round of one point for each variable needs no quadratic memory.
class Search {
 public:
  Search(Context& context, Candidate start)
      : context_(context), best_(std::move(start)) {}
  virtual ~Search() = default;

  // The number of points in the current round; 0 once the search has ended.
  virtual int size() const = 0;
  // Writes the legal coordinates of one of them.
  virtual void Point(int index, std::span<double> x) const = 0;
  // Whether the objective is of the kind that the search is made for.
  virtual bool suits_objective() const { return true; }

  const Candidate& best() const { return best_; }

  // Takes the outcome of the whole round and prepares the next.
  void Observe(const Outcomes& outcomes);
  // As Stage::Transfer; the start need not be the same.
  void Transfer(Archive& archive);

 protected:
  const Domain& domain() const { return context_.domain; }
  Context& context() const { return context_; }
  Random& random() const { return context_.random; }

 private:
  // best() already reflects the outcomes.
  virtual void Advance(const Outcomes& outcomes) = 0;
  virtual void TransferState(Archive& archive) = 0;

  Context& context_;
  Candidate best_;
};

// Turns scores into the numbers that line searches need: violations while
// `reference` is infeasible, else values. What has no such number is infinite.
double Merit(const Score& score, const Score& reference);

// Whether `a` beats `b` by more than rounding errors explain.
bool IsClearlyBetter(const Score& a, const Score& b);

// The indices of `scores` from best to worst; ties keep their order.
std::vector<int> Rank(std::span<const Score> scores);

// Row `index` of a row-major matrix.
template <typename Matrix>
auto Row(Matrix& matrix, size_t index, size_t width) {
  return std::span(matrix).subspan(index * width, width);
}

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_AUTO_SEARCH_H_
