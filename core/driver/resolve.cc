// Answers what can be said of a problem and its options without a solver.

#include <algorithm>
#include <cmath>
#include <string>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "core/algorithms.h"
#include "core/driver/early_stopping.h"
#include "core/driver/ledger.h"
#include "core/driver/race.h"
#include "core/hybrid/hybrid.h"
#include "core/options/check.h"
#include "core/resumable_solver.h"
#include "core/space/space.h"

namespace volery::core {
namespace {

void ResolveOneObjective(Resolver& resolver, Options& options) {
  resolver.Allow(options.maximize);
  if (!options.optima) resolver.Allow(options.noisy);
  resolver.Fill(options.objective_limit,
                options.maximize ? kInfinity : -kInfinity);
}

void ResolveSeveralObjectives(const Problem& problem, Resolver& resolver,
                              Options& options) {
  const size_t count = problem.objectives.size();
  resolver.Allow(options.reference_point);
  if (!options.reference_point.empty() &&
      options.reference_point.size() != count) {
    resolver.Refuse(absl::StrCat(
        "reference_point has ", options.reference_point.size(),
        " values, but must have one for each of the ", count, " objectives"));
  }
  resolver.Allow(options.maximize);
  if (options.maximize) {
    resolver.Refuse(
        "maximize does not apply to several objectives: give each its own "
        "direction");
  }
  resolver.Allow(options.early_stopping_objective);
  const std::optional<std::string>& name = options.early_stopping_objective;
  if (name && !FindObjective(problem, *name)) {
    resolver.Refuse(absl::StrCat("early_stopping_objective is \"", *name,
                                 "\", but no objective has that name"));
  }
  if (options.early_stopping.value_or(false) && !name) {
    resolver.Refuse(
        "early_stopping with several objectives needs "
        "early_stopping_objective: the name of the one that reports follow");
  }
}

// The options of every algorithm.
void ResolveShared(const Problem& problem, Resolver& resolver,
                   Options& options) {
  resolver.Fill(options.equality_tolerance, 1e-4);
  resolver.Fill(options.max_stall_time, kInfinity);
  resolver.Fill(options.max_time, kInfinity);
  if (problem.objectives.empty()) {
    ResolveOneObjective(resolver, options);
  } else {
    ResolveSeveralObjectives(problem, resolver, options);
  }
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

absl::Status RefuseAlgorithm(const Problem& problem, Algorithm algorithm) {
  const AlgorithmDefinition* definition = FindDefinition(algorithm);
  if (definition == nullptr) {
    return absl::InvalidArgumentError(
        absl::StrCat("algorithm is ", static_cast<int>(algorithm),
                     ", but must be one of its known values"));
  }
  return absl::InvalidArgumentError(
      absl::StrCat("the algorithm ", definition->name,
                   problem.objectives.empty()
                       ? " needs several objectives, but the problem has one"
                       : " takes one objective; smpso and auto take several"));
}

double CacheMemory(const Problem& problem, const Options& resolved) {
  if (!CachesEveryPoint(problem, resolved)) return 0;
  double entries =
      std::min<double>(CountPoints(problem), PointCache::kCapacity);
  if (resolved.max_function_evaluations) {
    entries = std::min<double>(entries, *resolved.max_function_evaluations);
  }
  if (resolved.swarm_size && resolved.max_iterations) {
    entries = std::min(entries,
                       *resolved.swarm_size * (*resolved.max_iterations + 1.0));
  }
  return entries * PointCache::kBytesPerEntry;
}

int64_t Saturate(double amount) {
  return static_cast<int64_t>(std::min(amount, 0x1p62));
}

}  // namespace

absl::StatusOr<Options> ResolveOptions(const Problem& problem,
                                       Options options) {
  VOLERY_RETURN_IF_ERROR(CheckProblem(problem));
  VOLERY_RETURN_IF_ERROR(CheckOptionValues(options, problem.variables.size()));
  const bool several = !problem.objectives.empty();
  if (several && options.algorithm == Algorithm::kAdaptive) {
    options.algorithm = Algorithm::kSmpso;
  }
  const AlgorithmDefinition* definition = FindDefinition(problem, options);
  if (definition == nullptr) return RefuseAlgorithm(problem, options.algorithm);
  const Problem exact = WithExactBounds(problem);
  Resolver resolver;
  definition->resolve(exact, resolver, options);
  ResolveShared(exact, resolver, options);
  VOLERY_RETURN_IF_ERROR(resolver.Finish(
      options,
      absl::StrCat(definition->name, several ? " with several objectives" : "",
                   options.optima && options.noisy ? " with optima" : "")));
  VOLERY_RETURN_IF_ERROR(ResolveHybrid(exact, options));
  return options;
}

int64_t EstimateMemory(const Problem& problem, const Options& resolved) {
  const Problem exact = WithExactBounds(problem);
  double bytes = 16384 + 192.0 * exact.variables.size() +
                 8.0 * resolved.initial_swarm_matrix.size() +
                 FindDefinition(exact, resolved)->memory(exact, resolved) +
                 CacheMemory(exact, resolved);
  if (resolved.hybrid_fcn) {
    bytes += EstimateHybridMemory(*resolved.hybrid_fcn, exact);
  }
  if (resolved.noisy) bytes += Race::EstimateMemory(exact.variables.size());
  if (resolved.early_stopping.value_or(false)) {
    bytes += EarlyStopping::EstimateMemory(exact);
  }
  return Saturate(bytes);
}

int64_t EstimateStepCost(const Problem& problem, const Options& resolved) {
  const Problem exact = WithExactBounds(problem);
  return Saturate(
      std::max(FindDefinition(exact, resolved)->step_cost(exact, resolved),
               resolved.hybrid_fcn ? EstimateHybridStepCost(exact) : 0));
}

// Each part has two decimal digits. Every algorithm can run a hybrid's methods.
int Revision(Algorithm algorithm) {
  const AlgorithmDefinition* definition = FindDefinition(algorithm);
  if (definition == nullptr) return 0;
  return (Archive::kRevision * 100 + kHybridRevision) * 100 +
         definition->revision;
}

bool FitPoint(const Problem& problem, std::span<double> point) {
  return Space(WithExactBounds(problem)).Fit(point);
}

}  // namespace volery::core
