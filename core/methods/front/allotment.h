// Divides evaluations among ways to search, by what each has gained of late.

#ifndef VOLERY_CORE_METHODS_FRONT_ALLOTMENT_H_
#define VOLERY_CORE_METHODS_FRONT_ALLOTMENT_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/support/archive.h"

namespace volery::core::portfolio {

class Allotment {
 public:
  explicit Allotment(size_t arms) : arms_(arms) {}

  // An arm gets this share whatever it gains. With 0 it gets nothing at all.
  void SetFloor(size_t arm, double share) { arms_[arm].floor = share; }

  // The arm that is owed most, of those from `first` on.
  size_t Due(size_t first = 0) const;
  // Gives an arm one evaluation.
  void Charge(size_t arm);
  // Notes the gain of one. Older gains fade over `memory` evaluations.
  void Reward(size_t arm, double gain, double memory);

  void Transfer(Archive& archive) { archive(std::span(arms_)); }

 private:
  struct Arm {
    double rate() const { return floor > 0 ? gain / (cost + 1) : 0; }

    double floor = 0;
    double credit = 0;
    double gain = 0;
    double cost = 0;
  };

  std::vector<Arm> arms_;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_FRONT_ALLOTMENT_H_
