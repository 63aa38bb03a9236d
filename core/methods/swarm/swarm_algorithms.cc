#include "core/methods/swarm/swarm_algorithms.h"

#include <algorithm>
#include <array>
#include <functional>
#include <optional>

#include "absl/strings/str_cat.h"
#include "core/methods/swarm/swarm.h"
#include "core/space/space.h"

namespace volery::core {
namespace {

using Kind = Variable::Kind;

// An option applies to a swarm if it has a default here.
struct Traits {
  Algorithm algorithm;
  const char* name;
  Topology topology;
  int64_t max_stall_iterations;
  std::optional<double> weight = {};  // Set for swarms that have velocities.
  std::optional<std::array<double, 2>> inertia_range = {};
  std::optional<double> kappa = {};
  // For the random topology.
  double min_neighbors_fraction = 0.25;
};

// Only `adaptive` reacts to a stall by closing in. The others often pass
// through long stretches without a better point, so they get more patience.
constexpr int64_t kPatient = 100;

constexpr Traits kSwarms[] = {
    {.algorithm = Algorithm::kAdaptive,
     .name = "adaptive",
     .topology = Topology::kRandom,
     .max_stall_iterations = 20,
     .weight = 1.49,
     .inertia_range = {{0.1, 1.1}}},
    {.algorithm = Algorithm::kOriginal,
     .name = "original",
     .topology = Topology::kGlobal,
     .max_stall_iterations = kPatient,
     .weight = 2},
    {.algorithm = Algorithm::kInertia,
     .name = "inertia",
     .topology = Topology::kGlobal,
     .max_stall_iterations = kPatient,
     .weight = 1.49618,
     .inertia_range = {{0.7298, 0.7298}}},
    {.algorithm = Algorithm::kConstriction,
     .name = "constriction",
     .topology = Topology::kGlobal,
     .max_stall_iterations = kPatient,
     .weight = 2.05,
     .kappa = 1},
    {.algorithm = Algorithm::kBareBones,
     .name = "bare_bones",
     .topology = Topology::kGlobal,
     .max_stall_iterations = kPatient},
    {.algorithm = Algorithm::kFullyInformed,
     .name = "fully_informed",
     .topology = Topology::kVonNeumann,
     .max_stall_iterations = kPatient,
     .weight = 2.05,
     .kappa = 1},
    {.algorithm = Algorithm::kBinary,
     .name = "binary",
     .topology = Topology::kVonNeumann,
     .max_stall_iterations = kPatient,
     .weight = 2},
};

// A constrained optimum mostly lies at the end of a thin feasible wedge. A
// swarm that closes in as fast as MATLAB's comes to rest on the way there.
constexpr Traits kConstrainedAdaptive = [] {
  Traits traits = kSwarms[0];
  traits.max_stall_iterations = kPatient;
  traits.inertia_range = {{0.7, 1.1}};
  traits.min_neighbors_fraction = 0.05;
  return traits;
}();

const Traits& TraitsOf(Algorithm algorithm, bool constrained = false) {
  if (constrained && algorithm == Algorithm::kAdaptive) {
    return kConstrainedAdaptive;
  }
  return *std::ranges::find(kSwarms, algorithm, &Traits::algorithm);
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

void ResolveVelocities(const Problem& problem, const Traits& traits,
                       Resolver& resolver, Options& options) {
  resolver.Fill(options.self_adjustment_weight, *traits.weight);
  resolver.Fill(options.social_adjustment_weight, *traits.weight);
  resolver.Fill(options.initial_velocity, InitialVelocity::kRandom);
  if (const auto& range = traits.inertia_range) {
    resolver.Fill(options.inertia_range, {range->begin(), range->end()});
  }
  resolver.Allow(options.max_velocity);
  if (options.algorithm == Algorithm::kOriginal) {
    resolver.Fill(options.max_velocity, UndampedSpeeds(problem, options));
  } else if (options.algorithm == Algorithm::kBinary) {
    resolver.Fill(options.max_velocity, {kBinarySpeed});
  }
  if (!traits.kappa) return;
  resolver.Fill(options.kappa, *traits.kappa);
  const double phi =
      *options.self_adjustment_weight + *options.social_adjustment_weight;
  if (!(phi >= 4 && phi < kInfinity)) {
    resolver.Refuse(absl::StrCat(
        "self_adjustment_weight + social_adjustment_weight is ", phi,
        ", but must be finite and at least 4 for a constriction coefficient"));
  }
}

void ResolveNeighbors(const Traits& traits, Resolver& resolver,
                      Options& options) {
  resolver.Fill(options.topology, traits.topology);
  if (options.topology == Topology::kRandom) {
    resolver.Fill(options.min_neighbors_fraction,
                  traits.min_neighbors_fraction);
  } else if (options.min_neighbors_fraction) {
    resolver.Allow(options.min_neighbors_fraction);
    resolver.Refuse(
        absl::StrCat("min_neighbors_fraction does not apply to the algorithm ",
                     traits.name, " unless topology is random"));
  }
  if (options.algorithm == Algorithm::kFullyInformed) {
    resolver.Fill(options.neighbor_weights, NeighborWeights::kEqual);
  }
}

void RequireBinaryVariables(const Problem& problem, Resolver& resolver) {
  for (size_t i = 0; i < problem.variables.size(); ++i) {
    if (problem.variables[i].kind == Kind::kBinary) continue;
    return resolver.Refuse(absl::StrCat(
        "the algorithm binary takes binary variables only, but ",
        VariableName(problem, i), " is not one; the others take any mix"));
  }
}

void Resolve(const Problem& problem, Resolver& resolver, Options& options) {
  const Traits& traits = TraitsOf(options.algorithm, problem.constrained);
  const int64_t nvars = problem.variables.size();
  const int64_t fewest = problem.constrained ? 40 : 10;
  resolver.Fill(options.swarm_size,
                std::clamp<int64_t>(10 * nvars, fewest, 100));
  resolver.Fill(options.max_iterations, 200 * nvars);
  resolver.Fill(options.max_stall_iterations, traits.max_stall_iterations);
  resolver.Fill(options.function_tolerance, 1e-6);
  ResolveNeighbors(traits, resolver, options);
  if (options.algorithm == Algorithm::kBinary) {
    RequireBinaryVariables(problem, resolver);
  } else {
    resolver.Fill(options.initial_swarm_span, {2000});
    resolver.Fill(options.boundary, Boundary::kClamp);
    resolver.Allow(options.hybrid_fcn);
  }
  if (options.algorithm == Algorithm::kAdaptive) {
    resolver.Fill(options.escape_dead_ends, true);
  }
  if (traits.weight) ResolveVelocities(problem, traits, resolver, options);
}

double Cells(const Problem& problem, const Options& resolved) {
  return static_cast<double>(problem.variables.size()) * *resolved.swarm_size;
}

double Memory(const Problem& problem, const Options& resolved) {
  // Positions, velocities and bests; decoded points; the last evaluated ones.
  const double matrices = 3 + (Encoding(problem).is_identity() ? 0 : 1) +
                          (resolved.update == Update::kAsynchronous ? 1 : 0);
  return 8 * matrices * Cells(problem, resolved) + 192.0 * *resolved.swarm_size;
}

std::unique_ptr<Method> Make(const Setting& setting) {
  return std::make_unique<Swarm>(TraitsOf(setting.options.algorithm).name,
                                 setting.problem, setting.options);
}

}  // namespace

AlgorithmDefinition DefineSwarm(Algorithm algorithm) {
  return {.algorithm = algorithm,
          .name = TraitsOf(algorithm).name,
          .resolve = Resolve,
          .memory = Memory,
          .step_cost = Cells,
          .make = Make};
}

}  // namespace volery::core
