// Settings of an in-process solver. Names and meanings are those of
// volery.v1.Options; docs/options.md has the defaults.

#ifndef VOLERY_CORE_OPTIONS_H_
#define VOLERY_CORE_OPTIONS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace volery::core {

// Each enumerator has the number of its namesake in the protocol.
enum class Algorithm {
  kAdaptive = 1,
  kOriginal,
  kInertia,
  kConstriction,
  kBareBones,
  kFullyInformed,
  kBinary,
  kAuto,
  kSmpso,
};
enum class Topology { kGlobal = 1, kRing, kVonNeumann, kRandom };
enum class Boundary { kClamp = 1, kReflect, kFly };
enum class InitialVelocity { kRandom = 1, kZero };
enum class Update { kSynchronous = 1, kAsynchronous };
enum class NeighborWeights { kEqual = 1, kFitness };
enum class HybridFcn { kFminsearch = 1, kPatternsearch, kFminunc, kFmincon };

struct HybridOptions {
  std::optional<int64_t> max_iterations = {};
  std::optional<int64_t> max_function_evaluations = {};
  std::optional<double> function_tolerance = {};
  std::optional<double> step_tolerance = {};
  std::optional<double> initial_mesh_size = {};
  std::optional<double> mesh_tolerance = {};
  std::optional<double> finite_difference_step_size = {};
};

// An option that is unset or empty takes its default, which may depend on the
// problem and the algorithm. One that is set but does not apply is refused.
struct Options {
  // With several objectives, this default stands for kSmpso.
  Algorithm algorithm = Algorithm::kAdaptive;
  uint64_t seed = 0;
  bool maximize = false;

  std::optional<int32_t> swarm_size = {};
  std::vector<double> inertia_range = {};
  std::optional<double> self_adjustment_weight = {};
  std::optional<double> social_adjustment_weight = {};
  std::optional<double> min_neighbors_fraction = {};
  std::vector<double> initial_swarm_span = {};
  std::vector<double> initial_swarm_matrix = {};  // Row-major.
  std::optional<Topology> topology = {};
  std::optional<Boundary> boundary = {};
  std::vector<double> max_velocity = {};
  std::optional<InitialVelocity> initial_velocity = {};
  Update update = Update::kSynchronous;
  std::optional<double> kappa = {};
  std::optional<NeighborWeights> neighbor_weights = {};
  std::optional<int32_t> parallelism = {};

  std::optional<int64_t> max_iterations = {};
  std::optional<int64_t> max_function_evaluations = {};
  std::optional<int64_t> max_stall_iterations = {};
  std::optional<double> function_tolerance = {};
  std::optional<double> objective_limit = {};
  std::optional<double> max_stall_time = {};
  std::optional<double> max_time = {};

  std::optional<HybridFcn> hybrid_fcn = {};
  HybridOptions hybrid_options = {};

  bool fun_val_check = false;
  std::optional<double> equality_tolerance = {};
  bool noisy = false;

  std::optional<bool> escape_dead_ends = {};
  std::optional<int32_t> optima = {};
  std::vector<double> reference_point = {};
  std::optional<bool> early_stopping = {};
  std::optional<std::string> early_stopping_objective = {};
};

}  // namespace volery::core

#endif  // VOLERY_CORE_OPTIONS_H_
