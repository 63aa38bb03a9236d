// The values that each option may take.

#ifndef VOLERY_CORE_OPTIONS_CHECK_H_
#define VOLERY_CORE_OPTIONS_CHECK_H_

#include <cstddef>

#include "absl/status/status.h"
#include "volery/core/options.h"

namespace volery::core {

// Checks each option that is set, whether or not it applies.
absl::Status CheckOptionValues(const Options& options, size_t nvars);

}  // namespace volery::core

#endif  // VOLERY_CORE_OPTIONS_CHECK_H_
