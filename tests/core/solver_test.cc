// Stopping rules, progress, odd values, misuse and asynchronous updates.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "gtest/gtest.h"
#include "tests/core/harness.h"

namespace volery::core::test {
namespace {

using State = OptimValues::State;
using Ids = std::vector<int64_t>;

constexpr Update kUpdates[] = {Update::kSynchronous, Update::kAsynchronous};

Objective Constant(double value) {
  return {[value](Point) { return value; }};
}

TEST(Stopping, StallTestLooksBackOneLessThanItsWindow) {
  // The best value falls by 1 in each iteration up to `last`, then stays.
  for (const auto& [window, last, expected] :
       {std::tuple(20, 0, 20), {20, 7, 26}, {1, 0, 1}, {1, 3, 4}, {2, 3, 4}}) {
    int calls = 0;
    const Result result = Solve(
        Box(1, 0, 1),
        {.swarm_size = 2,
         .max_stall_iterations = window,
         .escape_dead_ends = false},
        {[&, last = last](Point) { return -std::min(calls++ / 2, last); }});
    EXPECT_EQ(result.exitflag, 1);
    EXPECT_EQ(result.iterations, expected);
    EXPECT_EQ(result.funccount, 2 * (expected + 1));
  }
}

TEST(Stopping, ToleranceIsRelativeAboveOne) {
  for (const auto& [start, exitflag] : {std::pair(1e9, 1), {1e3, 0}}) {
    double value = start;
    EXPECT_EQ(Solve(Box(1, 0, 1), {}, {[&](Point) { return value -= 1e-3; }})
                  .exitflag,
              exitflag);
  }
}

TEST(Stopping, EachLimitHasItsFlagAndMessage) {
  for (const auto& [options, exitflag, iterations, name] :
       std::vector<std::tuple<Options, int, int, std::string>>{
           {{.max_iterations = 0}, 0, 0, "max_iterations"},
           {{.max_iterations = 30, .function_tolerance = 0},
            0,
            30,
            "max_iterations"},
           {{.objective_limit = 5}, -3, 0, "objective_limit"},
           {{.maximize = true, .objective_limit = 5}, -3, 0, "objective_limit"},
           {{.maximize = true, .objective_limit = 6}, 1, 20, "Converged"},
           {{.max_stall_time = 35}, -4, 4, "max_stall_time"},
           {{.max_time = 35}, -5, 3, "max_time"}}) {
    Session session(Box(1, 0, 1), options, Constant(5));
    session.seconds_each = 1;
    const Result result = session.FinishInPieces(1);
    EXPECT_EQ(result.exitflag, exitflag) << name;
    EXPECT_EQ(result.iterations, iterations) << name;
    EXPECT_PRED2(Contains, result.message, name);
  }
}

TEST(Stopping, TheBudgetIsExact) {
  for (Options options : std::vector<Options>{
           {},
           {.update = Update::kAsynchronous},
           {.boundary = Boundary::kFly},
           {.boundary = Boundary::kFly, .update = Update::kAsynchronous},
           {.algorithm = Algorithm::kAuto}}) {
    for (const int64_t budget : {1, 19, 20, 21, 137}) {
      for (const Kind kind : {Kind::kReal, Kind::kInteger}) {
        options.max_function_evaluations = budget;
        Session session({{{-500, 500, kind}, {-500, 500, kind}}}, options,
                        {Sphere});
        const Result result = session.FinishInPieces(budget);
        EXPECT_EQ(result.exitflag, 0);
        EXPECT_EQ(result.funccount, budget);
        EXPECT_EQ(session.solver->next_id(), budget);
      }
    }
  }
}

TEST(Stopping, AHaltCostsNoFurtherEvaluation) {
  Session session(Box(2, 0, 1), {}, {Sphere});
  session.halt_at = 3;
  EXPECT_EQ(session.Finish().exitflag, -1);
  EXPECT_EQ(session.solver->next_id(), 4 * 20);
  EXPECT_EQ(session.reports.back().state, State::kDone);
}

TEST(Stopping, StopKeepsTheValuesOfAnOpenIteration) {
  Session session(Box(2, 0, 1), {}, {Sphere});
  session.Tell(Ids{7});
  session.solver->Stop();
  const Result result = session.solver->result();
  EXPECT_EQ(result.exitflag, -1);
  EXPECT_EQ(result.x, session.points[7]);
  EXPECT_EQ(result.funccount, 1);
  EXPECT_TRUE(session.solver->Ask().ids.empty());
  EXPECT_FALSE(session.solver->Tell({Ids{8}, Numbers{1}}).ok());
}

TEST(Stopping, InconsistentBoundsEvaluateNothing) {
  for (const Algorithm algorithm : {Algorithm::kOriginal, Algorithm::kAuto}) {
    std::vector<State> states;
    const Result result =
        *Minimize([](Point) -> double { throw std::exception(); },
                  {{{0, 1}, {2, 1, Kind::kReal, false, "depth"}}},
                  {.algorithm = algorithm},
                  [&](const OptimValues& values) {
                    states.push_back(values.state);
                    return false;
                  });
    EXPECT_EQ(result.exitflag, -2);
    EXPECT_PRED2(Contains, result.message, "depth");
    EXPECT_EQ(states, std::vector{State::kDone});
  }
}

TEST(Stopping, ASwarmThatStaysOutsideEnds) {
  for (const Update update : kUpdates) {
    const Result result = Solve(Box(3, 0, 1),
                                {.inertia_range = {2, 2},
                                 .self_adjustment_weight = 0,
                                 .social_adjustment_weight = 0,
                                 .boundary = Boundary::kFly,
                                 .update = update,
                                 .max_iterations = int64_t{1} << 62,
                                 .function_tolerance = 0},
                                {Sphere});
    EXPECT_EQ(result.exitflag, 0);
    EXPECT_PRED2(Contains, result.message, "outside");
  }
}

TEST(Progress, EveryFieldFollowsFromTheValues) {
  Session session(Box(2, -1, 1), {.maximize = true},
                  {[](Point x) { return x[0] > 0.6 ? kNan : 3 - Sphere(x); }});
  const Result result = session.FinishInPieces(1);
  ASSERT_EQ(session.reports.size(), result.iterations + 2);
  int64_t best = -1, improved = 0;
  for (int64_t k = 0; k <= result.iterations; ++k) {
    const Report& report = session.reports[k];
    Numbers swarm, usable;
    for (int64_t id = 20 * k; id < 20 * (k + 1); ++id) {
      const double value = session.values[id];
      swarm.insert(swarm.end(), {session.points[id][0], session.points[id][1]});
      ASSERT_EQ(std::isnan(report.swarmfvals[id % 20]), std::isnan(value));
      if (std::isnan(value)) continue;
      ASSERT_EQ(report.swarmfvals[id % 20], value);
      usable.push_back(value);
      if (best >= 0 && value <= session.values[best]) continue;
      best = id;
      improved = k;
    }
    ASSERT_EQ(report.state, k == 0 ? State::kInit : State::kIter);
    ASSERT_EQ(report.iteration, k);
    ASSERT_EQ(report.funccount, 20 * (k + 1));
    ASSERT_EQ(report.swarm, swarm);
    ASSERT_EQ(report.bestx, session.points[best]);
    ASSERT_EQ(report.bestfval, session.values[best]);
    ASSERT_EQ(report.stalliterations, k - improved);
    ASSERT_DOUBLE_EQ(
        report.meanfval,
        std::accumulate(usable.begin(), usable.end(), 0.0) / usable.size());
  }
  EXPECT_EQ(session.reports.back().state, State::kDone);
  EXPECT_EQ(session.reports.back().swarm,
            session.reports[result.iterations].swarm);
  EXPECT_NEAR(result.fval, 3, 1e-5);
}

TEST(Values, NoUsableValueEndsTheRunAndSaysSo) {
  for (const double value : {kNan, kInfinity}) {
    const Result result =
        Solve(Box(2, 0, 1), {.escape_dead_ends = false}, Constant(value));
    EXPECT_EQ(result.exitflag, 0);
    EXPECT_EQ(result.iterations, 20);
    EXPECT_EQ(result.x.empty(), std::isnan(value));
    EXPECT_PRED2(Contains, result.message, "no usable value");
  }
}

TEST(Values, InfinitiesAreTheWorstAndTheBest) {
  for (const double sign : {1.0, -1.0}) {
    const Options options = {.maximize = sign < 0};
    const auto with = [&](double odd) -> Objective {
      return {[=](Point x) { return sign * (x[0] > 0.5 ? odd : Sphere(x)); }};
    };
    EXPECT_NEAR(Solve(Box(2, -1, 2), options, with(kInfinity)).fval, 0, 1e-5);
    EXPECT_NEAR(Solve(Box(2, -1, 2), options, with(kNan)).fval, 0, 1e-5);
    const Result lowest = Solve(Box(2, -1, 2), options, with(-kInfinity));
    EXPECT_EQ(lowest.exitflag, -3);
    EXPECT_EQ(lowest.fval, -sign * kInfinity);
  }
}

TEST(Values, TiesGoToTheLowerIdInAnyOrder) {
  for (const Update update : kUpdates) {
    Session session(Box(2, 0, 1), {.update = update}, Constant(1));
    session.Tell(Ids{9, 4});
    session.Tell(Ids{2, 11});
    session.Tell(Ids{3});
    EXPECT_EQ(session.solver->result().x, session.points[2]);
  }
}

TEST(Tell, ARefusedCallChangesNothing) {
  using Code = absl::StatusCode;
  for (const Update update : kUpdates) {
    Session session(Box(2, 0, 1), {.update = update, .fun_val_check = true},
                    {Sphere});
    session.Tell(Ids{3});
    const std::string before = session.solver->Save();
    const auto expect = [&](const Results& results, Code code,
                            const std::string& cause) {
      const absl::Status status = session.solver->Tell(results);
      EXPECT_EQ(status.code(), code);
      EXPECT_PRED2(Contains, status.ToString(), cause);
      EXPECT_EQ(session.solver->Save(), before);
    };
    expect({Ids{0, 1}, Numbers{1}}, Code::kInvalidArgument, "1 numbers for 2");
    expect({Ids{0, 3}, Numbers{1, 1}}, Code::kInvalidArgument, "3 is not");
    expect({Ids{0, 0}, Numbers{1, 1}}, Code::kInvalidArgument, "twice");
    expect({Ids{-1}, Numbers{1}}, Code::kInvalidArgument, "-1 is not");
    expect({Ids{99}, Numbers{1}}, Code::kInvalidArgument, "99 is not");
    expect({Ids{0}, Numbers{1}, Numbers{1}}, Code::kInvalidArgument,
           "not constrained");
    expect({Ids{0, 1}, Numbers{1, kNan}}, Code::kFailedPrecondition,
           "point 1 has the value NaN");
    expect({Ids{0}, Numbers{-kInfinity}}, Code::kFailedPrecondition,
           "-Infinity");
    EXPECT_EQ(session.Finish().exitflag, 1);
  }
}

TEST(Ask, RepeatsTheWaitingPoints) {
  for (const Update update : kUpdates) {
    Session session(
        Box(3, 0, 1),
        {.swarm_size = 5, .boundary = Boundary::kFly, .update = update},
        {Sphere});
    for (Random random(1); !session.solver->done(); session.TellSome(random)) {
      const Batch batch = session.solver->Ask();
      ASSERT_EQ(Ids(batch.ids.begin(), batch.ids.end()),
                session.solver->WaitingIds());
      for (size_t i = 0; i < batch.ids.size(); ++i) {
        ASSERT_TRUE(std::ranges::equal(batch.points.subspan(3 * i, 3),
                                       session.solver->Point(batch.ids[i])));
      }
    }
  }
}

TEST(Asynchronous, NoParticleWaitsForTheSlowest) {
  Session session(Box(2, -5, 5),
                  {.swarm_size = 8, .update = Update::kAsynchronous}, {Sphere});
  while (!session.solver->done()) {
    const Ids waiting = session.solver->WaitingIds();
    ASSERT_EQ(waiting.size(), 8);
    ASSERT_EQ(waiting[0], 0);
    session.Tell(Ids{waiting[1]});
  }
  EXPECT_LT(session.solver->result().fval, 1e-5);
  for (const Report& report : session.reports) {
    ASSERT_EQ(report.funccount, 8 * (report.iteration + 1));
    ASSERT_TRUE(std::isnan(report.swarmfvals[0]));
    for (int i = 1; i < 8; ++i) {
      ASSERT_EQ(report.swarmfvals[i], Sphere({&report.swarm[2 * i], 2}));
    }
  }
}

TEST(Asynchronous, WholeBatchesMakeItSynchronous) {
  Session in_step(Box(4, -5, 5), {}, {Sphere});
  Session free(Box(4, -5, 5), {.update = Update::kAsynchronous}, {Sphere});
  in_step.Finish();
  free.Finish();
  EXPECT_EQ(in_step.Digest(), free.Digest());
}

TEST(Hybrid, TakesAStalledSwarmToAClearlyBetterValue) {
  for (const Update update : kUpdates) {
    for (const HybridFcn method :
         {HybridFcn::kFminsearch, HybridFcn::kPatternsearch,
          HybridFcn::kFminunc, HybridFcn::kFmincon}) {
      SCOPED_TRACE(static_cast<int>(method));
      Session session(Box(6, -kInfinity, kInfinity),
                      {.seed = 1,
                       .initial_swarm_span = {4},
                       .update = update,
                       .function_tolerance = 0.1,
                       .hybrid_fcn = method},
                      {Rosenbrock});
      const Result result = session.FinishInPieces(1);
      const Report& stalled = session.reports[result.iterations];
      const HybridResult hybrid = result.hybrid.value_or(HybridResult());
      EXPECT_EQ(result.exitflag, 1);
      EXPECT_LT(result.fval, stalled.bestfval / 2);
      EXPECT_EQ(result.funccount, session.solver->next_id());
      EXPECT_GT(hybrid.funccount, 0);
      EXPECT_LE(hybrid.funccount, result.funccount - stalled.funccount);
      EXPECT_FALSE(hybrid.message.empty());
      EXPECT_EQ(session.reports[result.iterations + 1].state, State::kHybrid);
      EXPECT_EQ(session.reports.back().swarm.size(), 60 * 6);
    }
  }
}

TEST(Hybrid, RunsOnlyAfterConvergenceAndWithinTheLimits) {
  const Problem problem = Box(6, -2, 2);
  Options options = {.function_tolerance = 0.1};
  const int64_t swarm_cost = Solve(problem, options, {Rosenbrock}).funccount;
  options.hybrid_fcn = HybridFcn::kPatternsearch;

  options.max_function_evaluations = swarm_cost + 17;
  Result result = Solve(problem, options, {Rosenbrock});
  EXPECT_EQ(result.exitflag, 0);
  EXPECT_EQ(result.hybrid.value_or(HybridResult()).funccount, 17);

  options.max_function_evaluations.reset();
  options.max_time = swarm_cost + 30;
  Session timed(problem, options, {Rosenbrock});
  timed.seconds_each = 1;
  result = timed.Finish();
  EXPECT_EQ(result.exitflag, -5);
  EXPECT_LT(result.hybrid.value_or(HybridResult()).exitflag, 0);

  options.max_iterations = 3;
  EXPECT_FALSE(Solve(problem, options, {Rosenbrock}).hybrid);
}

}  // namespace
}  // namespace volery::core::test
