// Steps, integers on a log scale, and conditions.

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/space/space.h"
#include "gtest/gtest.h"
#include "tests/core/harness.h"

namespace volery::core::test {
namespace {

std::vector<Options> SomeOfEach(int64_t budget) {
  return {{.max_function_evaluations = budget, .function_tolerance = 0},
          {.algorithm = Algorithm::kConstriction,
           .update = Update::kAsynchronous,
           .max_function_evaluations = budget,
           .function_tolerance = 0},
          {.algorithm = Algorithm::kAuto, .max_function_evaluations = budget}};
}

// A booster, a depth that only two of them have, and a rate for one depth.
Problem Tree(Variable rate) {
  rate.when = {{2, {2}}};
  return {{rate,
           {0, 2, Kind::kCategorical},
           {.lower = 1,
            .upper = 3,
            .kind = Kind::kInteger,
            .when = {{1, {1, 2}}}}}};
}

TEST(Steps, ValuesAreTheDecimalsThatPeopleWrite) {
  Random random(1);
  for (int round = 0; round < 2000; ++round) {
    const int decimals = random.Integer(7);
    const auto parse = [&](int64_t digits) {
      double value = 0;
      EXPECT_TRUE(
          absl::SimpleAtod(absl::StrCat(digits, "e-", decimals), &value));
      return value;
    };
    const int64_t lower = static_cast<int64_t>(random.Integer(20000)) - 10000;
    const int64_t step = 1 + random.Integer(99);
    const int64_t steps = random.Integer(500);
    const Variable variable = {
        .lower = parse(lower), .upper = 1e6, .step = parse(step)};
    const double expected = parse(lower + steps * step);
    ASSERT_EQ(NearestLegal(variable, expected + 0.4 * variable.step), expected);
  }
}

TEST(Steps, EveryAlgorithmVisitsTheGridOnce) {
  const Problem problem = {
      {{.lower = 0, .upper = 0.45, .step = 0.1},
       {.lower = -3, .upper = 9, .kind = Kind::kInteger, .step = 5}}};
  for (const Options& options : SomeOfEach(2000)) {
    Session session(problem, options, {Sphere});
    EXPECT_EQ(session.FinishInPieces(1).x, (Numbers{0, 2}));
    std::set<Numbers> grid;
    for (const double a : {0.0, 0.1, 0.2, 0.3, 0.4}) {
      for (const double b : {-3, 2, 7}) grid.insert({a, b});
    }
    for (const Numbers& x : session.points) EXPECT_EQ(grid.erase(x), 1);
    EXPECT_LE(grid.size(), 3);
  }
}

TEST(LogIntegers, EachDecadeIsAsLikelyAndTheOptimumIsFound) {
  const Problem problem = {{{1, 9999, Kind::kInteger, true}, {0, 1}}};
  Session session(problem, {.swarm_size = 2000, .max_iterations = 0}, {Sphere});
  session.Finish();
  const auto below = [&](double end) {
    return std::ranges::count_if(session.points,
                                 [&](const Numbers& x) { return x[0] < end; });
  };
  EXPECT_NEAR(below(100) / 2000.0,
              std::log(99.5 / 0.5) / std::log(9999.5 / 0.5), 0.04);
  for (const Options& options : SomeOfEach(1200)) {
    const Result result = Solve(problem, options, {[](Point x) {
                                  EXPECT_EQ(x[0], std::round(x[0]));
                                  return std::abs(std::log(x[0] / 37)) + x[1];
                                }});
    EXPECT_EQ(result.x[0], 37);
  }
}

TEST(Conditions, AnInactiveVariableMakesNoPointDistinct) {
  const Problem problem = Tree({.lower = 0.1, .upper = 0.4, .step = 0.1});
  EXPECT_EQ(CountPoints(problem), 1 + 2 * (2 + 4));
  for (const Options& options : SomeOfEach(500)) {
    Session session(problem, options, {[](Point x) { return -Sphere(x); }});
    const Result result = session.FinishInPieces(1);
    EXPECT_LE(result.funccount, 13);
    EXPECT_EQ(result.x, (Numbers{0.1, 2, 3}));
    for (const Numbers& x : session.points) {
      EXPECT_TRUE(x[1] != 0 || x[2] == 1);
      EXPECT_TRUE(x[2] == 2 || x[0] == 0.1);
    }
  }
}

TEST(Conditions, WithARealNoPointIsPaidForTwiceEither) {
  for (const Options& options : SomeOfEach(60)) {
    Session session(Tree({-1, 1}), options, {Sphere});
    session.FinishInPieces(1);
    EXPECT_EQ(std::set(session.points.begin(), session.points.end()).size(),
              session.points.size());
  }
}

TEST(Conditions, AForeignPointFitsWhateverItsInactiveValues) {
  const Problem problem = Tree({.lower = 0, .upper = 1, .step = 0.1});
  Numbers x = {kNan, 0, 77};
  EXPECT_TRUE(FitPoint(problem, x));
  EXPECT_EQ(x, (Numbers{0, 0, 1}));
  x = {0.1 + 0.2, 1, 2};
  EXPECT_TRUE(FitPoint(problem, x));
  EXPECT_EQ(x[0], 0.3);
  for (Numbers unfit :
       {Numbers{0.35, 1, 2}, Numbers{kNan, 1, 2}, Numbers{0, 1, 4}}) {
    EXPECT_FALSE(FitPoint(problem, unfit));
  }
}

TEST(Variables, ABadOneIsRefusedWithItsCause) {
  const Variable bit = {0, 1, Kind::kBinary};
  for (const auto& [variable, cause] :
       std::vector<std::pair<Variable, std::string>>{
           {{.lower = 0, .step = 1}, "finite bounds"},
           {{.lower = 0, .upper = 1, .step = -1}, "positive"},
           {{.lower = 1, .upper = 9, .log = true, .step = 1}, "log scale"},
           {{.lower = 0, .upper = 9, .kind = Kind::kInteger, .step = 1.5},
            "whole"},
           {{.when = {{7, {0}}}}, "does not exist"},
           {{.when = {{0, {2}}}}, "never is"},
           {{.when = {{0, {}}}}, "no values"},
           {{.when = {{1, {0}}}}, "must be categorical"},
           {{.kind = Kind::kBinary, .when = {{1, {0}}}}, "circle"}}) {
    const absl::Status status = ResolveOptions({{bit, variable}}, {}).status();
    EXPECT_PRED2(Contains, status.ToString(), cause);
    EXPECT_PRED2(Contains, status.ToString(), "x2");
  }
}

}  // namespace
}  // namespace volery::core::test
