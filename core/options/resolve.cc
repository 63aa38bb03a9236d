// Decides which options apply, and fills in their defaults.

#include <algorithm>
#include <functional>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "core/auto/auto.h"
#include "core/hybrid/hybrid.h"
#include "core/options/algorithms.h"
#include "core/options/check.h"
#include "core/resumable_solver.h"
#include "core/space/encoding.h"
#include "core/space/space.h"
#include "core/swarm/walls.h"

namespace volery::core {
namespace {

using Kind = Variable::Kind;

// Gives options their defaults, and keeps the first that does not apply.
class Resolver {
 public:
  explicit Resolver(const char* algorithm) : algorithm_(algorithm) {}

  const absl::Status& status() const { return status_; }

  void Refuse(const char* name, bool is_set) {
    if (!is_set) return;
    status_.Update(absl::InvalidArgumentError(
        absl::StrCat(name, " does not apply to the algorithm ", algorithm_)));
  }

  // An option with no default does not apply.
  template <typename T>
  void Fill(const char* name, std::optional<T>& option,
            std::type_identity_t<std::optional<T>> fallback) {
    if (!fallback) Refuse(name, option.has_value());
    if (!option) option = fallback;
  }

  void Fill(const char* name, std::vector<double>& option,
            std::vector<double> fallback) {
    if (fallback.empty()) Refuse(name, !option.empty());
    if (option.empty()) option = std::move(fallback);
  }

 private:
  const char* algorithm_;
  absl::Status status_;
};

template <typename T>
std::optional<T> If(bool applies, T value) {
  return applies ? std::optional<T>(value) : std::nullopt;
}

// With no inertia to damp it, `original` needs a limit: a tenth of the width
// of the first swarm.
std::vector<double> UndampedSpeeds(const Problem& problem,
                                   const Options& options) {
  std::vector<double> speeds;
  for (const Variable& variable : problem.variables) {
    const auto [lower, upper] = CreationRange(
        variable, ValueFor(options.initial_swarm_span, speeds.size()));
    const double tenth = upper / 10 - lower / 10;
    speeds.push_back(variable.kind == Kind::kBinary ? kBinarySpeed
                     : tenth > 0                    ? tenth
                                                    : 1);
  }
  if (std::ranges::adjacent_find(speeds, std::not_equal_to()) == speeds.end()) {
    speeds.resize(1);
  }
  return speeds;
}

void ResolveVelocities(const Problem& problem, const AlgorithmTraits& traits,
                       Resolver& resolver, Options& options) {
  const bool has_velocity = traits.weight.has_value();
  const auto& range = traits.inertia_range;
  resolver.Fill("inertia_range", options.inertia_range,
                range ? std::vector(range->begin(), range->end())
                      : std::vector<double>());
  resolver.Fill("self_adjustment_weight", options.self_adjustment_weight,
                traits.weight);
  resolver.Fill("social_adjustment_weight", options.social_adjustment_weight,
                traits.weight);
  resolver.Fill("kappa", options.kappa, traits.kappa);
  resolver.Fill("initial_velocity", options.initial_velocity,
                If(has_velocity, InitialVelocity::kRandom));
  if (!options.max_velocity.empty()) {
    resolver.Refuse("max_velocity", !has_velocity);
  } else if (options.algorithm == Algorithm::kOriginal) {
    options.max_velocity = UndampedSpeeds(problem, options);
  } else if (options.algorithm == Algorithm::kBinary) {
    options.max_velocity = {kBinarySpeed};
  }
}

void ResolveSearch(const Problem& problem, const AlgorithmTraits& traits,
                   Resolver& resolver, Options& options) {
  const int64_t nvars = problem.variables.size();
  const bool is_swarm = traits.topology.has_value();
  const bool is_binary = options.algorithm == Algorithm::kBinary;
  const int64_t fewest = problem.constrained ? 40 : 10;
  resolver.Fill(
      "swarm_size", options.swarm_size,
      If<int32_t>(is_swarm, std::clamp<int64_t>(10 * nvars, fewest, 100)));
  resolver.Fill("initial_swarm_span", options.initial_swarm_span,
                std::vector<double>(is_binary ? 0 : 1, 2000));
  resolver.Fill("topology", options.topology, traits.topology);
  resolver.Fill(
      "min_neighbors_fraction", options.min_neighbors_fraction,
      If(options.topology == Topology::kRandom, traits.min_neighbors_fraction));
  resolver.Fill("boundary", options.boundary,
                If(is_swarm && !is_binary, Boundary::kClamp));
  resolver.Fill("neighbor_weights", options.neighbor_weights,
                If(options.algorithm == Algorithm::kFullyInformed,
                   NeighborWeights::kEqual));
  resolver.Fill("parallelism", options.parallelism, If(!is_swarm, 1));
  resolver.Refuse("update=asynchronous",
                  !is_swarm && options.update == Update::kAsynchronous);
  resolver.Refuse("hybrid_fcn", (!is_swarm || is_binary) && options.hybrid_fcn);
  resolver.Fill("equality_tolerance", options.equality_tolerance, 1e-4);
  ResolveVelocities(problem, traits, resolver, options);
}

void ResolveStopping(const Problem& problem, const AlgorithmTraits& traits,
                     Resolver& resolver, Options& options) {
  const bool is_swarm = traits.topology.has_value();
  if (is_swarm) {
    resolver.Fill("max_iterations", options.max_iterations,
                  200 * std::ssize(problem.variables));
  } else {
    resolver.Fill("max_function_evaluations", options.max_function_evaluations,
                  DefaultAutoBudget(problem));
  }
  resolver.Fill("max_stall_iterations", options.max_stall_iterations,
                traits.max_stall_iterations);
  resolver.Fill("function_tolerance", options.function_tolerance,
                If(is_swarm, 1e-6));
  resolver.Fill("objective_limit", options.objective_limit,
                options.maximize ? kInfinity : -kInfinity);
  resolver.Fill("max_stall_time", options.max_stall_time, kInfinity);
  resolver.Fill("max_time", options.max_time, kInfinity);
}

// The rules that tie an option to the problem or to another option.
absl::Status CheckCombinations(const Problem& problem, const Options& options) {
  const double phi = options.self_adjustment_weight.value_or(0) +
                     options.social_adjustment_weight.value_or(0);
  if (options.kappa && !(phi >= 4 && phi < kInfinity)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "self_adjustment_weight + social_adjustment_weight is ", phi,
        ", but must be finite and at least 4 for a constriction coefficient"));
  }
  if (options.algorithm != Algorithm::kBinary) return absl::OkStatus();
  for (size_t i = 0; i < problem.variables.size(); ++i) {
    if (problem.variables[i].kind == Kind::kBinary) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        "the algorithm binary takes binary variables only, but ",
        VariableName(problem, i), " is not one; the others take any mix"));
  }
  return absl::OkStatus();
}

absl::Status ResolveHybrid(const Problem& problem, Options& options) {
  HybridOptions& given = options.hybrid_options;
  if (options.hybrid_fcn) {
    VOLERY_ASSIGN_OR_RETURN(
        given, ResolveHybridOptions(*options.hybrid_fcn, problem, given));
  } else if (given.max_iterations || given.max_function_evaluations ||
             given.function_tolerance || given.step_tolerance ||
             given.initial_mesh_size || given.mesh_tolerance ||
             given.finite_difference_step_size) {
    return absl::InvalidArgumentError(
        "hybrid_options does not apply without a hybrid_fcn");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Options> ResolveOptions(const Problem& problem,
                                       Options options) {
  VOLERY_RETURN_IF_ERROR(CheckProblem(problem));
  VOLERY_RETURN_IF_ERROR(CheckOptionValues(options, problem.variables.size()));
  const AlgorithmTraits& traits =
      *FindTraits(options.algorithm, problem.constrained);
  if (traits.topology && options.min_neighbors_fraction &&
      options.topology.value_or(*traits.topology) != Topology::kRandom) {
    return absl::InvalidArgumentError(
        absl::StrCat("min_neighbors_fraction does not apply to the algorithm ",
                     traits.name, " unless topology is random"));
  }
  const Problem bounded = WithBinaryBounds(problem);
  Resolver resolver(traits.name);
  ResolveSearch(bounded, traits, resolver, options);
  ResolveStopping(bounded, traits, resolver, options);
  VOLERY_RETURN_IF_ERROR(resolver.status());
  VOLERY_RETURN_IF_ERROR(CheckCombinations(bounded, options));
  VOLERY_RETURN_IF_ERROR(ResolveHybrid(bounded, options));
  return options;
}

}  // namespace volery::core
