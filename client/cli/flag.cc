#include "client/cli/flag.h"

#include <algorithm>

#include "client/cli/job/value.h"

namespace volery::cli {

bool Flag::Matches(const std::string& spelling) const {
  const auto same = [folded = FoldName(spelling)](const std::string& other) {
    return FoldName(other) == folded;
  };
  return same(name) || std::ranges::any_of(aliases, same);
}

}  // namespace volery::cli
