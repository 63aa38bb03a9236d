// A base for methods that learn only from whole rounds, such as generations.

#ifndef VOLERY_CORE_ROUND_METHOD_H_
#define VOLERY_CORE_ROUND_METHOD_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/method.h"
#include "core/outcome_table.h"

namespace volery::core {

// Hands out a round in pieces, collects its outcomes in any order, and ignores
// foreign points. A tag is a point's index in its round.
class RoundMethod : public Method {
 public:
  // The number of points in the current round; 0 once the method has ended.
  virtual int size() const = 0;
  // Writes one of them. Points are made on request, so that a round of one for
  // each variable needs no quadratic memory.
  virtual void Point(int index, std::span<double> x) const = 0;

  int unproposed() const { return size() - proposed_; }
  bool IsPending(int32_t tag) const { return tag >= 0 && tag < proposed_; }

  Proposal Propose(int most) final;
  void Observe(const Observation& observation) final;
  void Transfer(Archive& archive) final;

  // Takes the outcomes of the whole round, in order, and prepares the next.
  // Observe calls it, and so may an owner that never calls Propose.
  virtual void EndRound(const Outcomes& outcomes) = 0;

 protected:
  // A point has `width` numbers.
  explicit RoundMethod(size_t width) : width_(width) {}

 private:
  virtual void TransferRound(Archive& archive) = 0;

  const size_t width_;
  int32_t proposed_ = 0;
  int32_t observed_ = 0;
  OutcomeTable outcomes_;  // Of the proposed points, once some have come.
  std::vector<int32_t> tags_;
  std::vector<double> points_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_ROUND_METHOD_H_
