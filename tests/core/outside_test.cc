// More budget, known results and queued points.

#include <algorithm>
#include <set>

#include "gtest/gtest.h"
#include "tests/core/harness.h"

namespace volery::core::test {
namespace {

void Extend(Session& session, const Budget& budget) {
  const absl::Status status = session.solver->Extend(budget, nullptr);
  ASSERT_TRUE(status.ok()) << status;
}

void ExpectSameEnd(Session& extended, Session& whole) {
  const Result result = extended.Finish();
  const Result expected = whole.Finish();
  EXPECT_EQ(extended.points, whole.points);
  EXPECT_EQ(result.x, expected.x);
  EXPECT_EQ(result.iterations, expected.iterations);
  EXPECT_EQ(result.message, expected.message);
}

Problem Grid() { return {std::vector<Variable>(3, {-5, 5, Kind::kInteger})}; }

TEST(Extend, ASwarmEndsAsIfItHadHadTheLargerBudget) {
  Random random(1);
  for (Options options : EverySwarm()) {
    if (options.algorithm == Algorithm::kBinary) continue;
    SCOPED_TRACE(Describe(options));
    const Problem problem = options.seed % 2 == 0 ? Box(3, -2, 3) : Grid();
    options.swarm_size = 7;
    options.max_stall_iterations = 6;
    if (options.seed % 4 == 0) options.hybrid_fcn = HybridFcn::kFmincon;
    options.max_function_evaluations = 300;
    Session whole(problem, options, {Rosenbrock});
    int64_t budget = 1 + random.Integer(20);
    options.max_function_evaluations = budget;
    Session extended(problem, options, {Rosenbrock});
    while (budget < 300) {
      if (random.Integer(3) > 0) extended.Finish();
      extended.Reload();
      if (extended.solver->done() && extended.told < budget) break;
      budget = std::min<int64_t>(budget + 1 + random.Integer(40), 300);
      // A run that has converged with its last evaluation is refused.
      if (!extended.solver->Extend({budget}, nullptr).ok()) break;
    }
    extended.Finish();
    if (extended.solver->result().exitflag == 0) Extend(extended, {300});
    ExpectSameEnd(extended, whole);
  }
}

TEST(Extend, MoreIterationsAndMoreTimeGoOnLikewise) {
  Session whole(Box(2, -2, 3), {}, {Rosenbrock});
  Session extended(Box(2, -2, 3), {.max_iterations = 30, .max_time = 1000},
                   {Rosenbrock});
  extended.Tell(std::vector<int64_t>{3, 5});
  extended.solver->Expire();
  EXPECT_EQ(extended.solver->result().exitflag, -5);
  extended.Reload();
  Extend(extended, {.max_time = 2000});
  EXPECT_EQ(extended.Finish().iterations, 30);
  Extend(extended, {.max_iterations = 400});
  ExpectSameEnd(extended, whole);
}

TEST(Extend, AutoGoesOnAndPaysForNothingTwice) {
  for (const Update update : {Update::kSynchronous, Update::kAsynchronous}) {
    Session session(Box(3, -2, 3),
                    {.algorithm = Algorithm::kAuto,
                     .update = update,
                     .parallelism = 4,
                     .max_function_evaluations = 15},
                    {Rosenbrock});
    const double first = session.FinishInPieces(1).fval;
    session.Reload();
    Extend(session, {70});
    session.Reload();
    const Result result = session.FinishInPieces(2);
    EXPECT_EQ(result.funccount, 70);
    EXPECT_LT(result.fval, first);
    EXPECT_EQ(std::set(session.points.begin(), session.points.end()).size(),
              70);
  }
}

TEST(Extend, ALowerLimitOrAnotherEndingIsRefused) {
  Session session(Box(2, 0, 1), {.max_function_evaluations = 500}, {Sphere});
  EXPECT_TRUE(absl::IsInvalidArgument(session.solver->Extend({499}, nullptr)));
  session.solver->Stop();
  EXPECT_TRUE(
      absl::IsFailedPrecondition(session.solver->Extend({900}, nullptr)));
}

TEST(Known, ResultsAreNeverPaidForAgainAndCanBeTheResult) {
  for (const Algorithm algorithm : {Algorithm::kAdaptive, Algorithm::kAuto}) {
    const Options options = {.algorithm = algorithm,
                             .max_function_evaluations = 25};
    Session first(Box(2, -2, 3), options, {Rosenbrock});
    first.Finish();
    Numbers points = {1, 1};
    Numbers values = {0};
    for (const Numbers& x : first.points) {
      points.insert(points.end(), x.begin(), x.end());
      values.push_back(Rosenbrock(x));
    }
    Session second(Box(2, -2, 3), options, {Rosenbrock});
    ASSERT_TRUE(second.solver->Add({points, values}, /*unseen=*/true).ok());
    second.Reload();
    const Result result = second.Finish();
    EXPECT_EQ(result.funccount, 25);
    EXPECT_EQ(result.x, (Numbers{1, 1}));
    for (const Numbers& x : first.points) {
      EXPECT_EQ(std::ranges::count(second.points, x), 0);
    }
  }
}

TEST(Known, ResultsGuideTheSearch) {
  const auto needle = [](Point x) {
    return std::min(Sphere(Numbers{x[0] - 4, x[1] + 3, x[2] - 2}), 0.5);
  };
  const Numbers points = {4.3, -3.2, 2.2, 3.7, -2.7, 2.1};
  const Numbers values = {needle(points), needle(Point(points).last(3))};
  for (const Options& options : {Options{.max_function_evaluations = 900},
                                 Options{.algorithm = Algorithm::kAuto,
                                 .max_function_evaluations = 40}}) {
    Session session(Box(3, -20, 20), options, {needle});
    session.TellAll();
    ASSERT_TRUE(session.solver->Add({points, values}, /*unseen=*/false).ok());
    EXPECT_LT(session.Finish().fval, values[0] / 2);
    EXPECT_EQ(Solve(Box(3, -20, 20), options, {needle}).fval, 0.5);
  }
}

TEST(Known, BadResultsChangeNothing) {
  Session session(Grid(), {}, {Sphere});
  const std::string state = session.solver->Save();
  EXPECT_FALSE(
      session.solver->Add({Numbers{1, 2, 0.5}, Numbers{1}}, true).ok());
  EXPECT_FALSE(
      session.solver->Add({Numbers{1, 2, 3}, Numbers{1, 2}}, true).ok());
  EXPECT_EQ(session.solver->Save(), state);
}

TEST(Queue, PointsAreEvaluatedWithinTheBudgetInAnyOrder) {
  for (const Algorithm algorithm : {Algorithm::kAdaptive, Algorithm::kAuto}) {
    const Options options = {.algorithm = algorithm,
                             .max_function_evaluations = 50};
    Session whole(Box(2, -2, 3), options, {Rosenbrock});
    Session pieces(Box(2, -2, 3), options, {Rosenbrock});
    for (Session* session : {&whole, &pieces}) {
      const auto ids = session->solver->Queue(Numbers{1, 1, 0.25, 0.5});
      ASSERT_EQ(ids->size(), 2);
      EXPECT_EQ(session->solver->Point(ids->back())[0], 0.25);
    }
    for (Random random(1); !pieces.solver->done(); pieces.Reload()) {
      pieces.TellSome(random);
    }
    const Result result = whole.Finish();
    EXPECT_EQ(result.funccount, 50);
    EXPECT_EQ(result.x, (Numbers{1, 1}));
    EXPECT_EQ(pieces.Digest(), whole.Digest());
  }
}

// Every call that changes a run, at random, with and without reloads between.
TEST(Outside, AnyMixOfCallsResumesExactlyAndKeepsTheBudget) {
  for (uint64_t seed = 0; seed < 48; ++seed) {
    SCOPED_TRACE(seed);
    Options options = {.seed = seed,
                       .update = Update{1 + static_cast<int>(seed % 2)},
                       .max_function_evaluations = 12,
                       .noisy = seed % 3 == 0};
    if (seed % 8 < 2) {
      options.algorithm = Algorithm::kAuto;
    } else {
      options.swarm_size = 5;
      options.max_stall_iterations = 3;
    }
    const Problem problem = seed % 5 < 2 ? Grid() : Box(3, -5, 5);
    if (seed % 8 >= 6 && seed % 5 >= 2)
      options.hybrid_fcn = HybridFcn::kFmincon;
    const auto run = [&](bool reload) {
      Session session(problem, options, {Rosenbrock});
      Random random(seed);
      int64_t budget = 12;
      for (int call = 0; call < 50; ++call) {
        ResumableSolver& solver = *session.solver;
        const Numbers x = {random.Integer(11) - 5.0, 1,
                           random.Integer(5) - 2.0};
        const uint64_t choice = random.Integer(12);
        if (choice == 0) {
          EXPECT_TRUE(solver.Add({x, Numbers{Rosenbrock(x)}}, call == 0).ok());
        } else if (choice == 1) {
          EXPECT_EQ(solver.Queue(x).ok(), !solver.done());
        } else if (choice == 2) {
          solver.SetParallelism(1 + random.Integer(4), nullptr);
        } else if (choice == 3 || solver.done()) {
          const int64_t more = budget + random.Integer(15);
          if (solver.Extend({more}, nullptr).ok()) budget = more;
        } else {
          session.TellSome(random);
        }
        EXPECT_LE(session.told + std::ssize(solver.WaitingIds()), budget);
        if (reload) session.Reload();
      }
      session.Finish();
      return session.Digest();
    };
    EXPECT_EQ(run(false), run(true));
  }
}

}  // namespace
}  // namespace volery::core::test
