// Defaults, and the refusal of bad problems and options.

#include <tuple>

#include "gtest/gtest.h"
#include "tests/core/harness.h"

namespace volery::core::test {
namespace {

void ExpectRefusal(const Problem& problem, const Options& options,
                   const std::string& cause) {
  const absl::Status status = Solver::Create(problem, options).status();
  EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument) << cause;
  EXPECT_PRED2(Contains, status.ToString(), cause);
}

TEST(Options, AdaptiveHasMatlabsDefaults) {
  const Options options = *ResolveOptions(Box(3, 0, 1), {});
  EXPECT_EQ(options.swarm_size, 30);
  EXPECT_EQ(options.inertia_range, (Numbers{0.1, 1.1}));
  EXPECT_EQ(options.self_adjustment_weight, 1.49);
  EXPECT_EQ(options.social_adjustment_weight, 1.49);
  EXPECT_EQ(options.min_neighbors_fraction, 0.25);
  EXPECT_EQ(options.initial_swarm_span, Numbers{2000});
  EXPECT_EQ(options.max_iterations, 600);
  EXPECT_EQ(options.max_stall_iterations, 20);
  EXPECT_EQ(options.function_tolerance, 1e-6);
  EXPECT_EQ(options.objective_limit, -kInfinity);
  EXPECT_EQ(options.max_time, kInfinity);
  EXPECT_EQ(options.max_stall_time, kInfinity);
  EXPECT_EQ(ResolveOptions(Box(11, 0, 1), {})->swarm_size, 100);
  EXPECT_EQ(ResolveOptions(Box(1, 0, 1), {.maximize = true})->objective_limit,
            kInfinity);
}

TEST(Options, ResolvedOptionsGiveTheSameRun) {
  std::vector<Options> all = EverySwarm();
  all.push_back({.algorithm = Algorithm::kAuto});
  all.push_back({.hybrid_fcn = HybridFcn::kFmincon});
  for (Options options : all) {
    SCOPED_TRACE(Describe(options));
    options.max_function_evaluations = 150;
    const Problem problem =
        options.algorithm == Algorithm::kBinary
            ? Problem{std::vector<Variable>(9, {.kind = Kind::kBinary})}
            : MixedSpace();
    Session given(problem, options, {Sphere});
    Session resolved(problem, *ResolveOptions(problem, options), {Sphere});
    given.Finish();
    resolved.Finish();
    EXPECT_EQ(given.Digest(), resolved.Digest());
  }
}

TEST(Options, ABadValueIsRefusedWithItsNameValueAndRule) {
  for (const auto& [options, cause] :
       std::vector<std::pair<Options, std::string>>{
           {{.algorithm = Algorithm{0}}, "algorithm is 0"},
           {{.swarm_size = 1}, "swarm_size is 1, but must be at least 2"},
           {{.inertia_range = {1}}, "inertia_range is [1]"},
           {{.inertia_range = {-1, 1}}, "of one sign"},
           {{.inertia_range = {1, 0.5}}, "ascending"},
           {{.inertia_range = {kNan, 1}}, "inertia_range"},
           {{.self_adjustment_weight = kInfinity}, "self_adjustment_weight"},
           {{.social_adjustment_weight = kNan}, "social_adjustment_weight"},
           {{.min_neighbors_fraction = 1.5}, "min_neighbors_fraction is 1.5"},
           {{.initial_swarm_span = {1, 2}}, "each of the 3 variables"},
           {{.initial_swarm_span = {1, 0, 1}}, "initial_swarm_span[1] is 0"},
           {{.initial_swarm_matrix = {1, 2}}, "whole rows of 3"},
           {{.initial_swarm_matrix = {1, 2, kNan}}, "initial_swarm_matrix[2]"},
           {{.topology = Topology{7}}, "topology is 7"},
           {{.max_velocity = {-1}}, "max_velocity is -1"},
           {{.kappa = 0}, "kappa is 0"},
           {{.parallelism = 0}, "parallelism is 0"},
           {{.max_iterations = -1}, "max_iterations is -1"},
           {{.max_function_evaluations = 0}, "max_function_evaluations is 0"},
           {{.max_stall_iterations = 0}, "max_stall_iterations is 0"},
           {{.function_tolerance = kNan}, "function_tolerance is nan"},
           {{.objective_limit = kNan}, "objective_limit"},
           {{.max_stall_time = 0}, "max_stall_time"},
           {{.max_time = -1}, "max_time"},
           {{.equality_tolerance = -1}, "equality_tolerance"},
           {{.algorithm = Algorithm::kConstriction,
           .self_adjustment_weight = 1},
            "at least 4"},
           {{.algorithm = Algorithm::kBinary}, "x1 is not one"},
           {{.hybrid_fcn = HybridFcn::kFminsearch}, "fminsearch"}}) {
    ExpectRefusal(Box(3, 0, 1), options, cause);
  }
}

TEST(Options, OneThatDoesNotApplyIsRefused) {
  using enum Algorithm;
  for (auto [algorithm, options, name] :
       std::vector<std::tuple<Algorithm, Options, std::string>>{
           {kAdaptive, {.kappa = 1}, "kappa"},
           {kAdaptive, {.parallelism = 4}, "parallelism"},
           {kAdaptive, {.hybrid_options = {1}}, "hybrid_options"},
           {kOriginal, {.inertia_range = {1, 1}}, "inertia_range"},
           {kInertia, {.min_neighbors_fraction = 1}, "min_neighbors_fraction"},
           {kConstriction,
            {.neighbor_weights = NeighborWeights::kEqual},
            "neighbor_weights"},
           {kBareBones, {.max_velocity = {1}}, "max_velocity"},
           {kBareBones,
            {.self_adjustment_weight = 1},
            "self_adjustment_weight"},
           {kBareBones,
            {.initial_velocity = InitialVelocity::kZero},
            "initial_velocity"},
           {kBinary, {.boundary = Boundary::kFly}, "boundary"},
           {kAuto, {.swarm_size = 9}, "swarm_size"},
           {kAuto, {.function_tolerance = 1}, "function_tolerance"},
           {kAuto, {.hybrid_fcn = HybridFcn::kFmincon}, "hybrid_fcn"}}) {
    options.algorithm = algorithm;
    ExpectRefusal(Box(3, 0, 1), options, name + " does not apply");
  }
}

TEST(Problem, ABadVariableIsRefusedByName) {
  ExpectRefusal({}, {}, "nvars is 0");
  ExpectRefusal({{{.name = "a"}, {.name = "a"}}}, {}, "named a");
  for (const Variable& variable :
       std::vector<Variable>{{kNan, 1},
                             {kInfinity, kInfinity},
                             {0, 1, Kind::kReal, true},
                             {1, kInfinity, Kind::kReal, true},
                             {0, 9, Kind::kInteger, true},
                             {0.5, 9, Kind::kInteger},
                             {0, 1e17, Kind::kInteger},
                             {1, 3, Kind::kCategorical},
                             {0, 2, Kind::kBinary}}) {
    ExpectRefusal({{{0, 1}, variable}}, {}, "variable x2");
  }
}

TEST(Options, AHugeSwarmIsEstimatedWithoutBeingMade) {
  const Problem problem = Box(10000, 0, 1);
  const auto options = ResolveOptions(problem, {.swarm_size = 2'000'000'000});
  EXPECT_GT(EstimateMemory(problem, *options), 3 * 8 * 2e13);
}

TEST(Minimize, RefusesWhatItCannotHonour) {
  EXPECT_FALSE(Minimize(Sphere, {{{}}, true}).ok());
  EXPECT_FALSE(Minimize(Sphere, Box(1, 0, 1), {.max_time = 1}).ok());
  EXPECT_FALSE(Minimize(nullptr, Box(1, 0, 1)).ok());
}

}  // namespace
}  // namespace volery::core::test
