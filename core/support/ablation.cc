#include "core/support/ablation.h"

#include <algorithm>
#include <utility>

namespace volery::core {
namespace {

std::vector<std::string>& PartsThatAreOff() {
  static auto* const parts = new std::vector<std::string>;
  return *parts;
}

}  // namespace

void SwitchOff(std::vector<std::string> parts) {
  PartsThatAreOff() = std::move(parts);
}

bool IsOn(std::string_view part) {
  return std::ranges::count(PartsThatAreOff(), part) == 0;
}

}  // namespace volery::core
