// Lets a benchmark measure what each part of `auto` is worth, by switching it
// off. Nothing that users run switches anything off.

#ifndef VOLERY_CORE_SUPPORT_ABLATION_H_
#define VOLERY_CORE_SUPPORT_ABLATION_H_

#include <string>
#include <string_view>
#include <vector>

namespace volery::core {

// Names the parts that are off from now on, in every solver of the process.
// Not safe while any of them is at work.
void SwitchOff(std::vector<std::string> parts);

// docs/auto.md lists the names.
bool IsOn(std::string_view part);

}  // namespace volery::core

#endif  // VOLERY_CORE_SUPPORT_ABLATION_H_
