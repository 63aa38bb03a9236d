// Early returns for absl::Status, which Abseil does not export.

#ifndef VOLERY_COMMON_STATUS_MACROS_H_
#define VOLERY_COMMON_STATUS_MACROS_H_

#include <utility>

#include "absl/status/status.h"

#define VOLERY_RETURN_IF_ERROR(expression)                                \
  do {                                                                    \
    if (absl::Status volery_status = (expression); !volery_status.ok()) { \
      return volery_status;                                               \
    }                                                                     \
  } while (false)

// Assigns the value of an absl::StatusOr to `target`, which may be a
// declaration, or returns its error.
#define VOLERY_ASSIGN_OR_RETURN(target, expression)                     \
  VOLERY_ASSIGN_OR_RETURN_AS(VOLERY_JOIN(volery_or_, __LINE__), target, \
                             expression)

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are declarations.
#define VOLERY_ASSIGN_OR_RETURN_AS(name, target, expression) \
  auto name = (expression);                                  \
  if (!name.ok()) return name.status();                      \
  target = *std::move(name)
// NOLINTEND(bugprone-macro-parentheses)

#define VOLERY_JOIN(a, b) VOLERY_JOIN_EXPANDED(a, b)
#define VOLERY_JOIN_EXPANDED(a, b) a##b

#endif  // VOLERY_COMMON_STATUS_MACROS_H_
