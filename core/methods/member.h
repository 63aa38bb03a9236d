// The base of the methods that a portfolio runs side by side.

#ifndef VOLERY_CORE_METHODS_MEMBER_H_
#define VOLERY_CORE_METHODS_MEMBER_H_

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "core/round_method.h"
#include "core/space/domain.h"
#include "core/support/archive.h"
#include "core/support/random.h"

namespace volery::core::portfolio {

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// A member's round is split where it exceeds this many numbers.
inline constexpr size_t kMostRoundCells = size_t{1} << 16;

// A point in normalized coordinates, and its score.
struct Candidate {
  Vector x;
  Score score = {};  // Failed, until the point is evaluated.

  void Transfer(Archive& archive) { archive(std::span(x), score); }
};

// What the members of one portfolio share.
struct Context {
  Domain domain;
  Random random;
  int parallelism = 1;
  int64_t budget = 1;
  Candidate best = {};  // Of the whole run.

  // The least multiple of the parallelism that is at least `count`.
  int RoundUp(int count) const {
    return (count + parallelism - 1) / parallelism * parallelism;
  }
};

// A method whose points are the legal coordinates of its context's domain.
class Member : public RoundMethod {
 public:
  Member(std::string_view name, Context& context, Candidate start)
      : RoundMethod(context.domain.size()),
        name_(name),
        context_(context),
        best_(std::move(start)) {}

  std::string_view name() const final { return name_; }
  // Whether the objective is of the kind that the method is made for.
  virtual bool suits_objective() const { return true; }
  const Candidate& best() const { return best_; }

  void EndRound(const Outcomes& outcomes) final;

 protected:
  const Domain& domain() const { return context_.domain; }
  Context& context() const { return context_; }
  Random& random() const { return context_.random; }

 private:
  void TransferRound(Archive& archive) final;

  // As EndRound; best() already reflects the outcomes.
  virtual void Advance(const Outcomes& outcomes) = 0;
  // As Transfer; the start need not be the same.
  virtual void TransferState(Archive& archive) = 0;

  const std::string_view name_;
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

#endif  // VOLERY_CORE_METHODS_MEMBER_H_
