// Bounds, kinds of variables, discrete spaces and constraints.

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "gtest/gtest.h"
#include "tests/core/harness.h"

namespace volery::core::test {
namespace {

using Ids = std::vector<int64_t>;

constexpr double kLargest = std::numeric_limits<double>::max();

bool IsLegal(const Problem& problem, const Numbers& point) {
  return std::ranges::equal(
      problem.variables, point, [](const Variable& variable, double x) {
        return std::isfinite(x) && x >= variable.lower && x <= variable.upper &&
               (variable.kind == Kind::kReal || x == std::floor(x));
      });
}

// Every point is legal and counted once, and the result is the first best.
void ExpectSound(const Session& session) {
  const Result result = session.solver->result();
  int64_t best = -1;
  for (size_t id = 0; id < session.points.size(); ++id) {
    if (session.points[id].empty()) continue;
    ASSERT_TRUE(IsLegal(session.problem, session.points[id])) << "point " << id;
    if (std::isnan(session.values[id])) continue;
    if (best < 0 || session.values[id] < session.values[best]) best = id;
  }
  ASSERT_EQ(result.funccount, session.told);
  ASSERT_EQ(result.x, best < 0 ? Numbers() : session.points[best]);
  if (best >= 0) {
    ASSERT_EQ(result.fval, session.values[best]);
  }
}

// Rough, flat in places, and with holes.
double Rough(Point x) {
  double sum = 0;
  for (const double value : x) sum += std::sin(std::fmod(value, 9));
  const int level = std::lround(8 * sum);
  return level % 7 == 3 ? kNan : level % 7 == 4 ? kInfinity : level;
}

Problem ExtremeSpace() {
  return {{{-kLargest, kLargest},
           {},
           {1e308, kInfinity},
           {-kInfinity, 0},
           {1, std::nextafter(1, 2)},
           {0, 5e-324},
           {7, 7},
           {5e-324, kLargest, Kind::kReal, true},
           {3, std::nextafter(3, 4), Kind::kReal, true},
           {-0x1p53, 0x1p53, Kind::kInteger},
           {0, 0, Kind::kCategorical},
           {1, 1, Kind::kBinary}}};
}

TEST(Property, EverySwarmIsSoundAtOddSizes) {
  for (Options options : EverySwarm()) {
    std::vector<Problem> problems = {Box(1, -3, 4), MixedSpace(),
                                     ExtremeSpace()};
    if (options.algorithm == Algorithm::kBinary) {
      problems = {{{{0, 1, Kind::kBinary}}},
                  {std::vector<Variable>(11, {0, 1, Kind::kBinary})}};
    }
    options.max_iterations = 8;
    for (const Problem& problem : problems) {
      for (int variant = 0; variant < 4; ++variant) {
        options.swarm_size = variant % 2 == 0 ? 2 : 7;
        options.update = Update{1 + variant / 2};
        SCOPED_TRACE(Describe(options));
        Session session(problem, options, {Rough});
        session.FinishInPieces(variant);
        ExpectSound(session);
      }
    }
  }
}

TEST(Property, WildOptionsGiveLegalPoints) {
  for (const Boundary boundary :
       {Boundary::kClamp, Boundary::kReflect, Boundary::kFly}) {
    for (const double size : {-1e308, 50.0, 1e308}) {
      for (const Problem& problem :
           {ExtremeSpace(), MixedSpace(), Box(9, -kInfinity, kInfinity)}) {
        Session session(problem,
                        {.swarm_size = 5,
                         .inertia_range = {size, size},
                         .self_adjustment_weight = size,
                         .social_adjustment_weight = -size,
                         .initial_swarm_span = {kLargest},
                         .boundary = boundary},
                        {Rough});
        session.Finish();
        ExpectSound(session);
        session.Reload();
      }
    }
  }
}

TEST(Creation, SpansFillInForMissingBounds) {
  Session session({{{}, {5, kInfinity}, {-kInfinity, 5}, {0, 1e6}}},
                  {.swarm_size = 500, .initial_swarm_span = {2000, 10, 20, 1}},
                  {Sphere});
  session.TellAll();
  const Numbers lower = {-1000, 5, -15, 0};
  const Numbers upper = {1000, 15, 5, 1e6};
  for (size_t j = 0; j < 4; ++j) {
    const auto [least, most] = std::ranges::minmax(
        session.points, {}, [&](const Numbers& x) { return x[j]; });
    const double margin = (upper[j] - lower[j]) / 100;
    EXPECT_NEAR(least[j], lower[j] + margin, margin);
    EXPECT_NEAR(most[j], upper[j] - margin, margin);
  }
}

TEST(Creation, GivenPointsComeFirstAndAreCutWithANotice) {
  const Numbers legal = {2, 0.1, 1, 0.003, 4, 2.5};
  Numbers matrix = legal;
  matrix.insert(matrix.end(), {9, -8, 0, 0, 1.2, 0});
  Session session(MixedSpace(),
                  {.swarm_size = 3, .initial_swarm_matrix = matrix}, {Sphere});
  session.TellAll();
  EXPECT_EQ(session.points[0], legal);
  EXPECT_EQ(session.points[1], (Numbers{3, -2, 0, 1e-5, 1, 2.5}));
  ASSERT_EQ(session.solver->notices().size(), 1);
  EXPECT_PRED2(Contains, session.solver->notices()[0], "x1 in row 2");

  Session surplus(Box(1, 0, 1),
                  {.swarm_size = 2, .initial_swarm_matrix = {0, 1, 7}},
                  {Sphere});
  EXPECT_TRUE(std::ranges::equal(surplus.solver->Ask().points, Numbers{0, 1}));
  EXPECT_TRUE(surplus.solver->notices().empty());
}

TEST(Kinds, EveryValueAndDecadeStartsEquallyLikely) {
  Session session(MixedSpace(), {.swarm_size = 6000}, {Sphere});
  session.TellAll();
  for (const auto& [j, count] : {std::pair(0, 4), {2, 2}, {3, 4}, {4, 12}}) {
    std::map<double, int> seen;
    for (const Numbers& x : session.points) {
      ++seen[j == 3 ? std::floor(std::log10(x[j])) : x[j]];
    }
    ASSERT_EQ(seen.size(), count);
    for (const auto& [value, times] : seen) {
      EXPECT_NEAR(times, 6000.0 / count, 4 * std::sqrt(6000.0 / count));
    }
  }
}

TEST(Kinds, OptimaAtTheEndsOfRangesAreReachedExactly) {
  for (const bool maximize : {false, true}) {
    const Result result = Solve(
        MixedSpace(), {.maximize = maximize},
        {[](Point x) { return x[0] + x[1] + x[2] + std::log(x[3]) + x[4]; }});
    EXPECT_EQ(result.x, (maximize ? Numbers{3, 7, 1, 0.1, 8, 2.5}
                                  : Numbers{0, -2, 0, 1e-5, -3, 2.5}));
  }
}

TEST(Kinds, ChoicesBesideAGoodOneAreNotFavoured) {
  Session session({{{0, 8, Kind::kCategorical}}},
                  {.swarm_size = 50, .function_tolerance = 0, .noisy = true},
                  {[](Point x) { return x[0] == 2 ? 0 : 1; }});
  session.Finish();
  Numbers seen(9);
  for (size_t id = 1000; id < 50 * 201; ++id) {
    ++seen[session.points[id][0]];
  }
  EXPECT_GT(seen[2], 0.8 * 9000);
  seen.erase(seen.begin() + 2);
  EXPECT_LT(std::ranges::max(seen), 1.6 * std::ranges::min(seen));
}

TEST(Discrete, NoPointIsPaidForTwiceAndAUsedUpSpaceEnds) {
  const Problem problem = {{{1, 3, Kind::kInteger},
                            {0, 2, Kind::kCategorical},
                            {0, 1, Kind::kBinary},
                            {0.5, 0.5}}};
  for (const Options& options : std::vector<Options>{
           {.function_tolerance = 0},
           {.update = Update::kAsynchronous, .function_tolerance = 0},
           {.algorithm = Algorithm::kAuto}}) {
    Session session(problem, options, {Sphere});
    const Result result = session.FinishInPieces(1);
    EXPECT_EQ(result.exitflag, 1);
    EXPECT_PRED2(Contains, result.message, "used up");
    EXPECT_EQ(result.funccount, 18);
    EXPECT_EQ(std::set(session.points.begin(), session.points.end()).size(),
              18);
  }
  const Result noisy =
      Solve(problem, {.max_iterations = 9, .noisy = true}, {Sphere});
  // Ten iterations of 40 particles, and a race that is 15% of the whole.
  EXPECT_EQ(noisy.funccount, 470);
}

TEST(Discrete, CachedValuesGuideTheSwarmAsFreshOnesDo) {
  const Problem problem = {std::vector<Variable>(3, {-9, 9, Kind::kInteger})};
  Session cached(problem, {}, {Rough});
  Session fresh(problem, {.noisy = true}, {Rough});
  EXPECT_LT(cached.Finish().funccount, fresh.Finish().funccount);
  std::erase_if(fresh.reports,
                [](const Report& report) { return report.stage == "race"; });
  ASSERT_EQ(cached.reports.size(), fresh.reports.size());
  EXPECT_EQ(cached.reports.back().swarm, fresh.reports.back().swarm);
}

TEST(Discrete, ASwarmThatFindsNothingNewEnds) {
  const Result result = Solve(
      {{{-1000, 1000, Kind::kInteger}}},
      {.max_iterations = int64_t{1} << 62, .function_tolerance = 0}, {Sphere});
  EXPECT_EQ(result.exitflag, 1);
  EXPECT_EQ(result.fval, 0);
}

TEST(Discrete, WithNoFreeVariableOnePointIsEvaluated) {
  for (const Algorithm algorithm : {Algorithm::kAdaptive, Algorithm::kAuto}) {
    const Result result =
        Solve(Box(2, 3, 3), {.algorithm = algorithm}, {Sphere});
    EXPECT_EQ(result.fval, 18);
    EXPECT_EQ(result.funccount, 1);
  }
}

Problem Constrained(Problem problem) {
  problem.constrained = true;
  return problem;
}

TEST(Constraints, TheScaleOfTheObjectiveDoesNotMatter) {
  const auto solve = [](double scale) {
    return Solve(Constrained(Box(2, -3, 3)), {.function_tolerance = 0},
                 {[=](Point x) { return scale * Sphere(x); },
                  [](Point x) { return Numbers{2 - x[0] - x[1]}; }});
  };
  const Result result = solve(1);
  EXPECT_TRUE(result.feasible);
  EXPECT_NEAR(result.fval, 2, 1e-2);
  EXPECT_EQ(solve(0x1p80).x, result.x);
  EXPECT_EQ(solve(0x1p-80).x, result.x);
}

TEST(Constraints, AnEqualityHoldsWithinItsTolerance) {
  const Result result =
      Solve(Constrained(Box(2, -3, 3)), {.equality_tolerance = 0.1},
            {.value = Sphere,
             .equalities = [](Point x) { return Numbers{x[0] - 1}; }});
  EXPECT_TRUE(result.feasible);
  EXPECT_NEAR(result.x[0], 0.9, 1e-3);
}

TEST(Constraints, WithNoFeasiblePointTheLeastViolatingIsReturned) {
  const Result result =
      Solve(Constrained(Box(1, -3, 3)), {.objective_limit = 100},
            {Sphere, [](Point x) {
               return Numbers{5 - x[0], 1, -9};
             }});
  EXPECT_EQ(result.exitflag, 1);
  EXPECT_FALSE(result.feasible);
  EXPECT_EQ(result.x, Numbers{3});
  EXPECT_EQ(result.violation, 3);
  EXPECT_PRED2(Contains, result.message, "No feasible point");
}

TEST(Constraints, FailuresAndInfinitiesNeverWinAndWidthsAreFixed) {
  Session session(Constrained(Box(1, 0, 1)), {}, {});
  Solver& solver = *session.solver;
  EXPECT_TRUE(solver.Tell({Ids{0}, Numbers{kNan}}).ok());
  EXPECT_FALSE(solver.Tell({Ids{1}, Numbers{1}}).ok());
  EXPECT_FALSE(solver.Tell({Ids{1, 2}, Numbers{1, 1}, Numbers{1, 1, 1}}).ok());
  EXPECT_TRUE(solver.Tell({Ids{1}, Numbers{-9}, Numbers{kNan, 0}}).ok());
  EXPECT_TRUE(solver.result().x.empty());
  EXPECT_FALSE(solver.Tell({Ids{2}, Numbers{1}, Numbers{1}}).ok());
  EXPECT_FALSE(
      solver.Tell({Ids{2}, Numbers{1}, Numbers{1, 1}, Numbers{1}}).ok());
  EXPECT_TRUE(solver.Tell({Ids{2}, Numbers{kInfinity}, Numbers{0, 0}}).ok());
  EXPECT_EQ(solver.result().violation, 0);
  EXPECT_TRUE(solver.Tell({Ids{3}, Numbers{7}, Numbers{2, 0}}).ok());
  EXPECT_EQ(solver.result().fval, 7);
  EXPECT_TRUE(solver.Tell({Ids{4}, Numbers{8}, Numbers{0, -1}}).ok());
  EXPECT_EQ(solver.result().fval, 8);
}

}  // namespace
}  // namespace volery::core::test
