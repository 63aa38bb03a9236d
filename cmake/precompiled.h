// What the instrumented builds parse once for each target. See
// Sanitizers.cmake.

#include <algorithm>
#include <chrono>
#include <cmath>
#include <deque>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <numeric>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

#if __has_include("volery/v1/service.pb.h")
#include "absl/container/flat_hash_map.h"
#include "absl/time/time.h"
#include "volery/v1/service.pb.h"
#endif
