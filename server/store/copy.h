// Copies sessions from one store to another.

#ifndef VOLERY_SERVER_STORE_COPY_H_
#define VOLERY_SERVER_STORE_COPY_H_

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace volery::server {

enum class Copied { kNow, kBefore };

using CopyReport = std::function<void(const std::string& id,
                                      const absl::StatusOr<Copied>& outcome)>;

// Copies the sessions `ids`, or else all, as they are at one moment. A server
// may be using `from`. Each session arrives whole or not at all, and replaces
// nothing; its outcome goes to `report`. Fails only if it cannot begin.
absl::Status CopySessions(const std::string& from, const std::string& to,
                          std::optional<std::vector<std::string>> ids,
                          const CopyReport& report);

}  // namespace volery::server

#endif  // VOLERY_SERVER_STORE_COPY_H_
