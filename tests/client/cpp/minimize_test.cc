#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <barrier>
#include <chrono>
#include <cmath>
#include <mutex>
#include <stdexcept>
#include <thread>
#include <vector>

#include "absl/strings/match.h"
#include "tests/client/cpp/test_server.h"
#include "volery/client.h"
#include "volery/core/solver.h"

namespace volery {
namespace {

using Point = std::span<const double>;
using Numbers = std::vector<double>;
using State = v1::OptimValues;

Numbers ToVector(const google::protobuf::RepeatedField<double>& field) {
  return {field.begin(), field.end()};
}

Numbers Points(const std::vector<v1::Evaluation>& history) {
  Numbers points;
  for (const v1::Evaluation& evaluation : history) {
    points.insert(points.end(), evaluation.x().begin(), evaluation.x().end());
  }
  return points;
}

// What FixedRun(swarm_size, iterations) evaluates on the sphere, with no
// server.
Numbers InProcessPoints(int swarm_size, int iterations) {
  Numbers points;
  const auto record = [&](Point x) {
    points.insert(points.end(), x.begin(), x.end());
    return Sphere(x);
  };
  const core::Problem problem = {std::vector<core::Variable>(3, {-5, 5})};
  EXPECT_TRUE(core::Minimize(record, problem,
                             {.seed = 1,
                              .swarm_size = swarm_size,
                              .max_iterations = iterations,
                              .function_tolerance = 0})
                  .ok());
  return points;
}

const v1::Problem& Cube() {
  static const v1::Problem kCube = Box(3, {-5}, {5});
  return kCube;
}

TEST(PrivateServer, OneCallMinimizes) {
  const v1::Result result =
      Minimize([](Point x) { return std::abs(x[0] - 1) + std::abs(x[1] + 2); },
               Box(2, {-5}, {5}), FixedRun(20, 100))
          .value();
  EXPECT_NEAR(result.x(0), 1, 1e-3);
  EXPECT_NEAR(result.x(1), -2, 1e-3);
}

class MinimizeTest : public testing::Test {
 protected:
  TestServer server_;
  Client client_ = server_.Connect();
};

TEST_F(MinimizeTest, EveryKindOfObjectiveGetsTheInProcessPoints) {
  const Objective vectorized =
      Objective::Vectorized([](Point points, std::span<double> values) {
        for (size_t i = 0; i < values.size(); ++i) {
          values[i] = Sphere(points.subspan(3 * i, 3));
        }
      });
  const std::vector<std::pair<Objective, RunSettings>> runs = {
      {Sphere, {.session = "plain"}},
      {Sphere, {.session = "share", .batch_size = 0}},
      {Sphere, {.session = "threads", .threads = 4}},
      {Sphere, {.session = "threads-share", .threads = 3, .batch_size = 0}},
      {vectorized, {.session = "vectorized"}},
      {vectorized, {.session = "vectorized-parts", .batch_size = 5}}};
  const Numbers expected = InProcessPoints(13, 10);
  for (const auto& [objective, settings] : runs) {
    ASSERT_EQ(client_.Minimize(objective, Cube(), FixedRun(13, 10), settings)
                  .status(),
              absl::OkStatus());
    EXPECT_EQ(Points(History(client_, settings.session)), expected)
        << settings.session;
  }
}

TEST_F(MinimizeTest, AHaltCostsNoFurtherEvaluation) {
  for (const int threads : {1, 4}) {
    std::atomic<int> calls = 0;
    std::vector<int> states;
    RunSettings settings = {.threads = threads};
    settings.output_fcn = [&](const v1::OptimValues& values) {
      states.push_back(values.state());
      return values.iteration() == 2;
    };
    const v1::Result result =
        client_
            .Minimize([&](Point x) { return ++calls, Sphere(x); }, Cube(),
                      FixedRun(10, 50), settings)
            .value();
    EXPECT_EQ(result.exitflag(), -1);
    EXPECT_EQ(calls, 30);
    EXPECT_EQ(states, (std::vector<int>{State::STATE_INIT, State::STATE_ITER,
                                        State::STATE_ITER, State::STATE_DONE}));
  }
}

TEST_F(MinimizeTest, ACreatedSwarmOfMoreThanOneMessageComesBackWhole) {
  constexpr int kVariables = 6000;
  Numbers created;
  Numbers reported;
  RunSettings settings = {.include_swarm = true};
  settings.creation_fcn = [&](const v1::Problem& problem,
                              const v1::Options& options) {
    created.resize(options.swarm_size() * problem.nvars());
    for (size_t i = 0; i < created.size(); ++i) created[i] = 1.0 / (i + 1);
    return created;
  };
  settings.output_fcn = [&](const v1::OptimValues& values) {
    if (values.state() == State::STATE_INIT)
      reported = ToVector(values.swarm());
    return true;
  };
  ASSERT_EQ(client_.Minimize(Sphere, Box(kVariables), {}, settings).status(),
            absl::OkStatus());
  EXPECT_EQ(created.size(), 100 * kVariables);
  EXPECT_TRUE(reported == created);
}

TEST_F(MinimizeTest, ConstraintsAndFailuresShareABatch) {
  v1::Problem problem = Box(2, {-5}, {5});
  problem.set_constrained(true);
  const auto objective = [](Point x) {
    if (x[1] > 3) return Outcome::Failed("too high \xff");
    return Outcome{.fval = Sphere(x), .constraints = {1 - x[0]}};
  };
  const v1::Result result = client_
                                .Minimize(objective, problem, FixedRun(20, 80),
                                          {.session = "c", .batch_size = 0})
                                .value();
  EXPECT_TRUE(result.feasible());
  EXPECT_NEAR(result.fval(), 1, 0.01);
  EXPECT_GT(client_.Get("c")->failure_count(), 0);
  for (const v1::Evaluation& evaluation : History(client_, "c")) {
    EXPECT_EQ(evaluation.failure(), evaluation.x(1) > 3 ? "too high ?" : "");
  }
}

TEST_F(MinimizeTest, AnExceptionReachesTheCallerAndLosesNoValue) {
  for (const int threads : {1, 4}) {
    const RunSettings settings = {.session = "e" + std::to_string(threads),
                                  .threads = threads,
                                  .batch_size = 0};
    std::atomic<int> values = 0;
    std::atomic<bool> broken = true;
    const auto objective = [&](Point x, const EvaluationContext& context) {
      if (context.id == 25 && broken) throw std::domain_error("mine");
      return ++values, Sphere(x);
    };
    const auto run = [&] {
      return client_.Minimize(objective, Cube(), FixedRun(10, 5), settings);
    };
    EXPECT_THROW(run().IgnoreError(), std::domain_error);
    broken = false;
    EXPECT_EQ(run().status(), absl::OkStatus());
    EXPECT_EQ(values, 60);
    EXPECT_EQ(Points(History(client_, settings.session)),
              InProcessPoints(10, 5));
  }
}

TEST_F(MinimizeTest, AnErrorOfTheObjectiveIsReturned) {
  const auto objective = [](Point) -> absl::StatusOr<double> {
    return absl::DataLossError("mine");
  };
  for (const int threads : {1, 4}) {
    EXPECT_EQ(
        client_.Minimize(objective, Cube(), {}, {.threads = threads}).status(),
        absl::DataLossError("mine"));
  }
}

TEST_F(MinimizeTest, BadInputIsNamed) {
  const absl::Status status =
      client_.Minimize(Sphere, Cube(), FixedRun(1, 5)).status();
  EXPECT_TRUE(absl::IsInvalidArgument(status));
  EXPECT_TRUE(absl::StrContains(status.message(), "swarm_size")) << status;
  EXPECT_TRUE(absl::IsInvalidArgument(
      client_.Minimize(Sphere, Cube(), {}, {.threads = 0}).status()));
  EXPECT_TRUE(absl::IsNotFound(client_.Work(Sphere, "missing").status()));
}

TEST_F(MinimizeTest, AllThreadsWorkAtOnceEvenUnderATimeLimit) {
  std::barrier together(4);
  v1::Options options = FixedRun(8, 2);
  options.set_evaluation_timeout(600);
  const auto objective = [&](Point x) {
    together.arrive_and_wait();
    return Sphere(x);
  };
  EXPECT_EQ(
      client_.Minimize(objective, Cube(), options, {.threads = 4})->funccount(),
      24);
}

TEST_F(MinimizeTest, FinishedValuesDoNotWaitForASlowOne) {
  for (const int threads : {1, 2}) {
    const std::string session = "slow" + std::to_string(threads);
    const auto objective = [&](Point x, const EvaluationContext& context) {
      if (context.id == 9) {
        EXPECT_TRUE(
            Eventually([&] { return History(client_, session).size() == 9; }));
      }
      return Sphere(x);
    };
    EXPECT_TRUE(
        client_
            .Minimize(objective, Cube(), FixedRun(10, 1),
                      {.session = session, .threads = threads, .batch_size = 0})
            .ok());
  }
}

TEST_F(MinimizeTest, ACancellationOrAStopReachesARunningObjective) {
  for (const int threads : {1, 2}) {
    for (const bool cancel : {true, false}) {
      const std::string session = std::to_string(2 * threads + cancel);
      std::stop_source stop;
      const auto objective =
          [&](Point,
              const EvaluationContext& context) -> absl::StatusOr<double> {
        if (cancel) {
          stop.request_stop();
        } else {
          EXPECT_TRUE(client_.Stop(session).ok());
        }
        EXPECT_TRUE(
            Eventually([&] { return context.stop_token.stop_requested(); }));
        return absl::AbortedError("gave up");
      };
      const absl::StatusOr<v1::Result> result =
          client_.Minimize(objective, Cube(), {},
                           {.session = session,
                            .threads = threads,
                            .stop_token = stop.get_token()});
      EXPECT_EQ(result.status().code(),
                cancel ? absl::StatusCode::kCancelled : absl::StatusCode::kOk);
      EXPECT_EQ(client_.Get(session)->has_result(), !cancel);
      EXPECT_EQ(client_.Get(session)->failure_count(), 0);
    }
  }
}

TEST_F(MinimizeTest, RestartsOfTheServerCostNoEvaluation) {
  for (const int threads : {1, 3}) {
    const std::string session = "restart" + std::to_string(threads);
    std::atomic<int> calls = 0;
    std::mutex restarting;
    std::vector<int> iterations;
    RunSettings settings = {
        .session = session, .threads = threads, .batch_size = 0};
    settings.output_fcn = [&](const v1::OptimValues& values) {
      if (values.state() != State::STATE_DONE) {
        iterations.push_back(values.iteration());
      }
      return false;
    };
    const auto objective = [&](Point x, const EvaluationContext& context) {
      if (context.id == 4 || context.id == 29) {
        const std::lock_guard lock(restarting);
        server_.Kill();
        server_.Start();
      }
      return ++calls, Sphere(x);
    };
    ASSERT_EQ(
        client_.Minimize(objective, Cube(), FixedRun(10, 4), settings).status(),
        absl::OkStatus());
    EXPECT_EQ(calls, 50);
    EXPECT_EQ(iterations, (std::vector<int>{0, 1, 2, 3, 4}));
    EXPECT_EQ(Points(History(client_, session)), InProcessPoints(10, 4));
  }
}

TEST_F(MinimizeTest, AWorkerReattachesInTheMiddleOfAnEvaluation) {
  const auto objective = [&](Point x, const EvaluationContext& context) {
    if (context.id == 0) {
      server_.Kill();
      server_.Start();
      EXPECT_TRUE(
          Eventually([&] { return client_.Get("s")->worker_count() == 1; }));
    }
    return Sphere(x);
  };
  EXPECT_TRUE(
      client_.Minimize(objective, Cube(), FixedRun(2, 1), {.session = "s"})
          .ok());
}

TEST_F(MinimizeTest, AnEvaluationOutlastsTheReconnectTimeout) {
  for (const int threads : {1, 2}) {
    const std::string session = "patient" + std::to_string(threads);
    std::atomic<bool> retrying = false;
    const Client hasty =
        server_.Connect({.reconnect_timeout = 0,
                         .on_warning = [&](auto&) { retrying = true; }});
    const auto objective = [&](Point x, const EvaluationContext& context) {
      if (context.id > 0) return Sphere(x);
      const auto gave_up = [&] { return context.stop_token.stop_requested(); };
      server_.Kill();
      EXPECT_TRUE(Eventually([&] { return retrying || gave_up(); }));
      server_.Start();
      EXPECT_TRUE(Eventually([&] {
        return gave_up() || client_.Get(session)->worker_count() == 1;
      }));
      return Sphere(x);
    };
    EXPECT_EQ(hasty
                  .Minimize(objective, Cube(), FixedRun(2, 1),
                            {.session = session, .threads = threads})
                  .status(),
              absl::OkStatus());
  }
}

// Works on a session, and leaves it when `iteration` has ended.
void WorkUntil(const Client& client, const std::string& session,
               int iteration) {
  std::stop_source stop;
  RunSettings settings = {.stop_token = stop.get_token()};
  settings.on_progress = [&](const v1::OptimValues& values) {
    if (values.iteration() == iteration) stop.request_stop();
  };
  EXPECT_TRUE(
      absl::IsCancelled(client.Work(Sphere, session, settings).status()));
}

// The state and the iteration of each call of an output function.
using Calls = std::vector<std::pair<int, int64_t>>;

RunSettings Recording(Calls& calls) {
  return {.include_swarm = true,
          .output_fcn = [&calls](const v1::OptimValues& values) {
            calls.emplace_back(values.state(), values.iteration());
            return false;
          }};
}

TEST_F(MinimizeTest, AnOutputFunctionGetsInitOnJoining) {
  ASSERT_TRUE(client_.Create(Cube(), FixedRun(4, 2), "s").ok());
  WorkUntil(client_, "s", 1);
  Calls calls;
  ASSERT_TRUE(client_.Work(Sphere, "s", Recording(calls)).ok());
  EXPECT_EQ(calls, (Calls{{State::STATE_INIT, 2},
                          {State::STATE_ITER, 2},
                          {State::STATE_DONE, 2}}));
}

TEST_F(MinimizeTest, AnIterationThatEndedInAnOutageIsReported) {
  ASSERT_TRUE(client_.Create(Cube(), FixedRun(4, 2), "s").ok());
  std::atomic<bool> away = false;
  std::atomic<bool> may_return = false;
  const Client absent = server_.Connect({.on_warning = [&](auto&) {
    away = true;
    may_return.wait(false);
  }});
  const auto objective = [&](Point x, const EvaluationContext& context) {
    if (context.id == 4) {
      server_.Kill();
      EXPECT_TRUE(Eventually([&] { return away.load(); }));
      server_.Start();
      WorkUntil(client_, "s", 1);
      may_return = true;
      may_return.notify_all();
    }
    return Sphere(x);
  };
  Calls calls;
  ASSERT_TRUE(absent.Work(objective, "s", Recording(calls)).ok());
  EXPECT_EQ(calls, (Calls{{State::STATE_INIT, 0},
                          {State::STATE_ITER, 1},
                          {State::STATE_ITER, 2},
                          {State::STATE_DONE, 2}}));
}

TEST(Reconnecting, DropsAShareTooLargeToClaim) {
  for (const int threads : {1, 2}) {
    TestServer server({"--max-message-size=65536"});
    const Client client = server.Connect();
    std::once_flag restarted;
    std::atomic<int> calls = 0;
    const auto objective = [&](Point x) {
      std::call_once(restarted, [&] {
        server.Kill();
        server.Start();
        EXPECT_TRUE(
            Eventually([&] { return client.Get("s")->worker_count() == 1; }));
      });
      return ++calls, Sphere(x);
    };
    ASSERT_EQ(
        client
            .Minimize(objective, Box(200), FixedRun(100, 1),
                      {.session = "s", .threads = threads, .batch_size = 0})
            .status(),
        absl::OkStatus());
    EXPECT_LE(calls, 200 + threads);
  }
}

TEST(Heartbeats, KeepAPointThroughSeveralLeases) {
  TestServer server({"--lease=3"});
  const Client client = server.Connect();
  std::atomic<int> calls = 0;
  const auto objective = [&](Point x, const EvaluationContext& context) {
    if (context.id == 0) std::this_thread::sleep_for(std::chrono::seconds(7));
    return ++calls, Sphere(x);
  };
  ASSERT_TRUE(client.Create(Cube(), FixedRun(4, 1), "s").ok());
  std::jthread other([&] { EXPECT_TRUE(client.Work(objective, "s").ok()); });
  EXPECT_TRUE(client.Work(objective, "s").ok());
  other.join();
  EXPECT_EQ(calls, 8);
}

}  // namespace
}  // namespace volery
