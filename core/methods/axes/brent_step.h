// Global minimization along one axis, after Brent-STEP (Baudis and Posik,
// 2015): parabolic steps where they promise a gain, and otherwise a bisection
// of the interval that most easily hides a better point.

#ifndef VOLERY_CORE_METHODS_AXES_BRENT_STEP_H_
#define VOLERY_CORE_METHODS_AXES_BRENT_STEP_H_

#include <optional>

#include "core/methods/profile.h"
#include "core/space/domain.h"

namespace volery::core::portfolio {

// The next coordinate to try, or nothing if the axis is used up.
std::optional<double> NextOnAxis(const Axis& axis, const Profile& profile,
                                 Random& random);

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_AXES_BRENT_STEP_H_
