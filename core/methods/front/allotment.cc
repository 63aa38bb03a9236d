#include "core/methods/front/allotment.h"

#include <algorithm>

namespace volery::core::portfolio {
namespace {

// An arm that cannot take its turns saves up no more than so many.
constexpr double kMostCredit = 32;

}  // namespace

size_t Allotment::Due(size_t first) const {
  size_t due = arms_.size() - 1;
  for (size_t arm = due; arm-- > first;) {
    if (arms_[arm].floor > 0 && arms_[arm].credit >= arms_[due].credit) {
      due = arm;
    }
  }
  return due;
}

void Allotment::Charge(size_t charged) {
  double floors = 0;
  double rates = 0;
  for (const Arm& arm : arms_) {
    floors += arm.floor;
    rates += arm.rate();
  }
  arms_[charged].credit -= 1;
  for (Arm& arm : arms_) {
    const double merit = rates > 0 ? arm.rate() / rates : arm.floor / floors;
    arm.credit = std::clamp(arm.credit + arm.floor + (1 - floors) * merit,
                            -kMostCredit, kMostCredit);
  }
}

void Allotment::Reward(size_t rewarded, double gain, double memory) {
  for (Arm& arm : arms_) {
    arm.gain *= 1 - 1 / memory;
    arm.cost *= 1 - 1 / memory;
  }
  arms_[rewarded].gain += gain;
  arms_[rewarded].cost += 1;
}

}  // namespace volery::core::portfolio
