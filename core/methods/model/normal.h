// The standard normal distribution, with the same bits on every machine.

#ifndef VOLERY_CORE_METHODS_MODEL_NORMAL_H_
#define VOLERY_CORE_METHODS_MODEL_NORMAL_H_

namespace volery::core {

// The logarithm of the probability of a draw below z.
double LogBelow(double z);

// The logarithm of the mean of max(z - draw, 0), which is the expected
// improvement. Like LogBelow, it stays finite far out in the tail.
double LogShortfall(double z);

// The z that has this share of the draws below it, within 5e-4.
double NormalQuantile(double share);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_MODEL_NORMAL_H_
