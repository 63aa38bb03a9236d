// Determinism, saved states and inheritance.

#include <algorithm>
#include <cmath>

#include "core/space/space.h"
#include "gtest/gtest.h"
#include "tests/core/harness.h"

namespace volery::core::test {
namespace {

double Holed(Point x) { return x[1] == 1 || x[1] > 5 ? kNan : Rosenbrock(x); }

// Between them, these use every part of the saved state.
std::vector<Session> Sessions(Update update) {
  const Objective constrained = {Holed,
                                 [](Point x) {
                                   return Numbers{x[0] - 2, -x[1]};
                                 },
                                 [](Point x) { return Numbers{x[2] * 1e-5}; }};
  const Problem grid = {std::vector<Variable>(3, {-4, 4, Kind::kInteger}),
                        true};
  std::vector<Session> sessions;
  const auto add = [&](const Problem& problem, Options options) {
    options.max_function_evaluations = 150;
    options.update = update;
    if (options.algorithm != Algorithm::kAuto) options.swarm_size = 5;
    sessions.emplace_back(problem, options,
                          problem.constrained ? constrained : Objective{Holed});
  };
  for (int algorithm = 1; algorithm <= 6; ++algorithm) {
    add(MixedSpace(), {.algorithm = Algorithm{algorithm},
                       .boundary = Boundary{1 + algorithm % 3}});
  }
  add({std::vector<Variable>(9, {0, 1, Kind::kBinary})},
      {.algorithm = Algorithm::kBinary});
  add(Box(3, -2, 6), {.algorithm = Algorithm::kInertia,
                      .inertia_range = {0.4, 0.9},
                      .topology = Topology::kRandom});
  add(grid, {});
  add(grid, {.algorithm = Algorithm::kAuto});
  add(Box(3, -2, 6), {.algorithm = Algorithm::kAuto});
  for (const HybridFcn method :
       {HybridFcn::kPatternsearch, HybridFcn::kFmincon}) {
    add({Box(3, -2, 6).variables, true}, {.boundary = Boundary::kFly,
                                          .max_stall_iterations = 2,
                                          .hybrid_fcn = method});
  }
  return sessions;
}

TEST(Determinism, TheOrderAndGroupingOfValuesDoNotMatter) {
  std::vector<Session> whole = Sessions(Update::kSynchronous);
  std::vector<Session> pieces = Sessions(Update::kSynchronous);
  for (size_t i = 0; i < whole.size(); ++i) {
    whole[i].Finish();
    pieces[i].FinishInPieces(i);
    EXPECT_EQ(whole[i].Digest(), pieces[i].Digest()) << i;
  }
}

TEST(Determinism, EachSeedHasItsOwnPoints) {
  Session zero(Box(2, 0, 1), {.seed = 0}, {Sphere});
  Session one(Box(2, 0, 1), {.seed = 1}, {Sphere});
  EXPECT_NE(zero.solver->Point(0)[0], one.solver->Point(0)[0]);
}

TEST(Save, AStallWindowAsLongAsTheRunTakesNoRoomAndStillHolds) {
  Session session(Box(1, 0, 1),
                  {.max_iterations = 1000, .max_stall_iterations = 1000},
                  {[](Point /*x*/) { return 1.0; }});
  const size_t first_size = session.solver->Save().size();
  session.Finish();
  EXPECT_LT(session.solver->Save().size(), first_size + 1000);
  EXPECT_EQ(session.solver->result().exitflag, 1);
}

TEST(Save, ARunReloadedAtEveryMomentIsUndisturbed) {
  for (const Update update : {Update::kSynchronous, Update::kAsynchronous}) {
    std::vector<Session> calm = Sessions(update);
    std::vector<Session> disturbed = Sessions(update);
    for (size_t i = 0; i < calm.size(); ++i) {
      SCOPED_TRACE(i);
      const Result expected = calm[i].FinishInPieces(i);
      EXPECT_EQ(expected.hybrid.has_value(),
                calm[i].options.hybrid_fcn.has_value());
      Session& session = disturbed[i];
      for (Random random(i); session.Reload(), !session.solver->done();) {
        session.TellSome(random);
      }
      EXPECT_EQ(session.Digest(), calm[i].Digest());
      EXPECT_EQ(session.solver->result().message, expected.message);
      EXPECT_EQ(session.solver->Save(), calm[i].solver->Save());
    }
  }
}

// A damaged state may load, but then its solver must keep its promises.
void UseIfItLoads(const Session& session, const std::string& state) {
  auto loaded = ResumableSolver::Load(session.problem, session.options, state);
  if (!loaded.ok()) {
    ASSERT_EQ(loaded.status().code(), absl::StatusCode::kDataLoss);
    return;
  }
  ResumableSolver& solver = **loaded;
  for (int step = 0; step < 4 && !solver.done(); ++step) {
    const Batch batch = solver.Ask();
    ASSERT_FALSE(batch.ids.empty());
    ASSERT_TRUE(AreLegal(session.problem, batch.points));
    const size_t rows = session.problem.constrained ? batch.ids.size() : 0;
    solver
        .Tell({batch.ids, Numbers(batch.ids.size(), -step), Numbers(2 * rows),
               Numbers(rows)},
              [](const OptimValues&) { return false; })
        .IgnoreError();
  }
  ASSERT_TRUE(AreLegal(session.problem, solver.result().x));
  ASSERT_TRUE(AreLegal(session.problem, solver.BestPoints(3)));
}

TEST(Load, DamagedStatesAreRefusedOrSafe) {
  Random random(1);
  for (const Update update : {Update::kSynchronous, Update::kAsynchronous}) {
    for (Session& session : Sessions(update)) {
      SCOPED_TRACE(Describe(session.options));
      while (session.told < 60 && !session.solver->done()) {
        session.TellSome(random);
      }
      const std::string state = session.solver->Save();
      for (int trial = 0; trial < 200; ++trial) {
        std::string damaged = state;
        const size_t at = random.Integer(state.size());
        const size_t length =
            std::min<size_t>(1 << trial % 4, state.size() - at);
        damaged.replace(at, length, length,
                        trial % 3 == 0   ? 0xff
                        : trial % 3 == 1 ? 0
                                         : random.Bits());
        ASSERT_NO_FATAL_FAILURE(UseIfItLoads(session, damaged))
            << "byte " << at;
      }
      for (const std::string& wrong :
           {std::string(), state.substr(0, state.size() / 2), state + "x"}) {
        EXPECT_FALSE(
            ResumableSolver::Load(session.problem, session.options, wrong)
                .ok());
      }
    }
  }
}

TEST(Load, AnotherRunsStateIsRefused) {
  const std::string state = Session(Box(2, 0, 1), {}, {Sphere}).solver->Save();
  EXPECT_TRUE(ResumableSolver::Load(Box(2, 0, 1), {}, state).ok());
  EXPECT_FALSE(ResumableSolver::Load(Box(3, 0, 1), {}, state).ok());
  EXPECT_FALSE(ResumableSolver::Load(Box(2, 2, 3), {}, state).ok());
  EXPECT_FALSE(ResumableSolver::Load(Box(2, 0, 1), {.seed = 1}, state).ok());
  EXPECT_FALSE(
      ResumableSolver::Load(Box(2, 0, 1), {.swarm_size = 7}, state).ok());
}

Inheritance Bequeath(const ResumableSolver& solver) {
  return {solver.next_id(), solver.result(), solver.BestPoints(3)};
}

TEST(Inherit, CarriesOnIdsCountsBudgetAndBest) {
  for (const Algorithm algorithm : {Algorithm::kAdaptive, Algorithm::kAuto}) {
    Session session(Box(4, -2, 2),
                    {.algorithm = algorithm,
                     .maximize = true,
                     .max_function_evaluations = 333},
                    {[](Point x) { return -Rosenbrock(x); }});
    for (int i = 0; i < 3; ++i) session.TellAll();
    const Inheritance inheritance = Bequeath(*session.solver);
    session.solver = *ResumableSolver::Inherit(session.problem, session.options,
                                               inheritance);
    session.Reload();
    EXPECT_EQ(session.solver->WaitingIds()[0], inheritance.next_id);
    EXPECT_TRUE(std::ranges::equal(session.solver->Point(inheritance.next_id),
                                   inheritance.best.x));
    EXPECT_EQ(session.solver->result().fval, inheritance.best.fval);
    EXPECT_EQ(session.solver->open_iteration(), 3);
    const Result result = session.Finish();
    EXPECT_EQ(session.reports[3].state, OptimValues::State::kIter);
    EXPECT_EQ(session.reports[3].iteration, 3);
    EXPECT_EQ(session.told, 333);
    EXPECT_EQ(result.funccount, 333);
    EXPECT_GT(result.fval, inheritance.best.fval);

    session.solver = *ResumableSolver::Inherit(session.problem, session.options,
                                               Bequeath(*session.solver));
    session.Reload();
    EXPECT_TRUE(session.solver->done());
    EXPECT_EQ(session.solver->result().x, result.x);
  }
}

TEST(Inherit, RefusesWhatIsNotOfTheProblem) {
  for (const Inheritance& inheritance :
       std::vector<Inheritance>{{.next_id = -1},
                                {.best = {.x = {0.5}}},
                                {.best = {.x = {0.5, 9}}},
                                {.points = {0.5}},
                                {.points = {0.5, kNan}}}) {
    EXPECT_FALSE(ResumableSolver::Inherit(Box(2, 0, 1), {}, inheritance).ok());
  }
}

}  // namespace
}  // namespace volery::core::test
