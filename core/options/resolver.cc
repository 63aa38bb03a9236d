#include "core/options/resolver.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace volery::core {
namespace {

bool IsSet(bool flag) { return flag; }
bool IsSet(const std::vector<double>& values) { return !values.empty(); }
template <typename T>
bool IsSet(const std::optional<T>& value) {
  return value.has_value();
}

}  // namespace

absl::Status Resolver::Finish(const Options& options,
                              std::string_view algorithm) const {
  absl::Status status;
  const auto check = [&](const char* name, const auto& option) {
    if (!IsSet(option) || std::ranges::count(claimed_, &option) > 0) return;
    status.Update(absl::InvalidArgumentError(absl::StrCat(
        name, " does not apply to the algorithm ", std::string(algorithm))));
  };
#define VOLERY_CHECK(name) check(#name, options.name)
  VOLERY_CHECK(maximize);
  VOLERY_CHECK(swarm_size);
  VOLERY_CHECK(initial_swarm_span);
  VOLERY_CHECK(topology);
  VOLERY_CHECK(min_neighbors_fraction);
  VOLERY_CHECK(boundary);
  VOLERY_CHECK(neighbor_weights);
  VOLERY_CHECK(parallelism);
  VOLERY_CHECK(hybrid_fcn);
  VOLERY_CHECK(inertia_range);
  VOLERY_CHECK(self_adjustment_weight);
  VOLERY_CHECK(social_adjustment_weight);
  VOLERY_CHECK(kappa);
  VOLERY_CHECK(initial_velocity);
  VOLERY_CHECK(max_velocity);
  VOLERY_CHECK(max_stall_iterations);
  VOLERY_CHECK(function_tolerance);
  VOLERY_CHECK(objective_limit);
  VOLERY_CHECK(noisy);
  VOLERY_CHECK(escape_dead_ends);
  VOLERY_CHECK(optima);
  VOLERY_CHECK(reference_point);
  VOLERY_CHECK(early_stopping_objective);
#undef VOLERY_CHECK
  status.Update(status_);
  return status;
}

}  // namespace volery::core
