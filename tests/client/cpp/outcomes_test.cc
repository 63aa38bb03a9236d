// Reports, early stopping, attributes, several objectives and conditions.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "tests/client/cpp/test_server.h"
#include "volery/client.h"

namespace volery {
namespace {

using Point = std::span<const double>;

double SphereAt(const google::protobuf::RepeatedField<double>& x) {
  return Sphere(Point(x.data(), x.size()));
}

// The parameter is the number of threads.
class OutcomesTest : public testing::TestWithParam<int> {
 protected:
  absl::StatusOr<v1::Result> Run(const Objective& objective,
                                 const v1::Options& options) {
    return client_.Minimize(objective, problem_, options,
                            {.session = "s", .threads = GetParam()});
  }

  void UseTwoObjectives() {
    problem_.add_objectives()->set_name("near");
    problem_.add_objectives()->set_maximize(true);
  }

  TestServer server_;
  const Client client_ = server_.Connect();
  v1::Problem problem_ = Box(2, {-5}, {5});
};

INSTANTIATE_TEST_SUITE_P(Threads, OutcomesTest, testing::Values(1, 3));

TEST_P(OutcomesTest, CurvesAndAttributesOutlastARestart) {
  const auto objective = [&](Point x, const EvaluationContext& context) {
    for (int step = 0; step < 4; ++step) {
      EXPECT_FALSE(context.report(x[0] + step, step));
      if (context.id != 5 || step != 1) continue;
      context.report(0, -1);  // Left out, with a warning.
      server_.Kill();
      server_.Start();
    }
    return Outcome{.fval = Sphere(x),
                   .failure = context.id == 2 ? "no luck" : "",
                   .attributes = {{"id", context.id}, {"text", "a\xff"}}};
  };
  ASSERT_EQ(Run(objective, FixedRun(4, 1)).status(), absl::OkStatus());
  const std::vector<v1::Evaluation> history = History(client_, "s");
  ASSERT_EQ(history.size(), 8);
  for (const v1::Evaluation& point : history) {
    ASSERT_EQ(point.reports_size(), 4);
    EXPECT_EQ(point.reports(3).value(), point.x(0) + 3);
    EXPECT_EQ(point.attributes().at("id").integer(), point.id());
    EXPECT_EQ(point.attributes().at("text").text(), "a?");
  }
}

TEST_P(OutcomesTest, HopelessPointsAreStoppedAndAreNoFailures) {
  std::atomic<int> stopped = 0;
  const auto train = [&](Point x, const EvaluationContext& context) {
    for (int epoch = 1; epoch <= 9; ++epoch) {
      if (context.report(Sphere(x) + 1.0 / epoch, epoch)) {
        ++stopped;
        return Outcome::Stopped();
      }
    }
    return Outcome{.fval = Sphere(x)};
  };
  v1::Options options = FixedRun(10, 3);
  options.set_early_stopping(true);
  const v1::Result result = Run(train, options).value();
  EXPECT_EQ(result.fval(), SphereAt(result.x()));
  const v1::Session session = client_.Get("s").value();
  EXPECT_GT(stopped, 0);
  EXPECT_EQ(session.stopped_count(), stopped);
  EXPECT_EQ(session.failure_count(), 0);
}

TEST(EarlyStopping, AVerdictFollowsEveryEarlierValueHoweverQuick) {
  TestServer server;
  const Client client = server.Connect();
  v1::Options options = FixedRun(20, 3);
  options.set_early_stopping(true);
  const auto stops = [&](int batch_size) {
    std::vector<std::pair<int64_t, int>> epochs;
    const auto train = [&](Point x, const EvaluationContext& context) {
      for (int epoch = 1; epoch <= 3; ++epoch) {
        if (!context.report(Sphere(x) + 1.0 / epoch, epoch)) continue;
        epochs.emplace_back(context.id, epoch);
        return Outcome::Stopped();
      }
      return Outcome{.fval = Sphere(x)};
    };
    EXPECT_TRUE(client
                    .Minimize(train, Box(2, {-5}, {5}), options,
                              {.batch_size = batch_size})
                    .ok());
    return epochs;
  };
  const auto in_turn = stops(1);
  EXPECT_FALSE(in_turn.empty());
  EXPECT_EQ(stops(20), in_turn);
}

TEST_P(OutcomesTest, TheFrontIsWhatNoEvaluationDominates) {
  UseTwoObjectives();
  const auto objective = [](Point x) {
    return std::array{x[1] > 3 ? std::nan("") : Sphere(x), x[0]};
  };
  ASSERT_EQ(Run(objective, FixedRun(10, 4)).status(), absl::OkStatus());
  std::vector<v1::Evaluation> history = History(client_, "s");
  std::erase_if(history, [](const auto& point) { return point.x(1) > 3; });
  std::set<std::pair<double, double>> expected;
  for (const v1::Evaluation& point : history) {
    const std::pair values(SphereAt(point.x()), point.x(0));
    if (std::ranges::none_of(history, [&](const v1::Evaluation& other) {
          const std::pair theirs(SphereAt(other.x()), other.x(0));
          return theirs != values && theirs.first <= values.first &&
                 theirs.second >= values.second;
        })) {
      expected.insert(values);
    }
  }
  std::set<std::pair<double, double>> front;
  ASSERT_TRUE(client_
                  .Front("s",
                         [&](const v1::Evaluation& point) {
                           return front.emplace(point.fvals(0), point.fvals(1)),
                                  true;
                         })
                  .ok());
  EXPECT_GT(front.size(), 1);
  EXPECT_EQ(front, expected);
}

TEST_P(OutcomesTest, AWrongNumberOfValuesIsNamedAndTheSessionGoesOn) {
  UseTwoObjectives();
  const v1::Options options = FixedRun(4, 1);
  EXPECT_TRUE(absl::StrContains(Run(Sphere, options).status().message(),
                                "1 value, but the problem has 2 objectives"));
  const auto three = [](Point) { return std::vector<double>(3); };
  EXPECT_TRUE(
      absl::StrContains(Run(three, options).status().message(), "3 values"));
  const Objective copy =
      Objective::Vectorized([](Point points, std::span<double> values) {
        ASSERT_EQ(values.size(), points.size());
        std::ranges::copy(points, values.begin());
      });
  const v1::Result result = Run(copy, options).value();
  EXPECT_EQ(result.funccount(), 8);
  EXPECT_TRUE(std::ranges::equal(result.fvals(), result.x()));
}

TEST(IsActive, FollowsAChainOfConditions) {
  v1::Problem problem;
  v1::Variable& depth = *problem.add_variables();
  v1::Variable& booster = *problem.add_variables();
  v1::Variable& rate = *problem.add_variables();
  booster.set_name("booster");
  booster.mutable_categorical()->add_choices()->set_text("linear");
  booster.mutable_categorical()->add_choices()->set_text("tree");
  depth.mutable_integer()->set_upper(9);
  depth.add_when()->set_variable("booster");
  depth.mutable_when(0)->add_values()->set_text("tree");
  rate.add_when()->set_variable("x1");
  rate.mutable_when(0)->add_values()->set_integer(0);
  const auto active = [&](const std::vector<double>& x) {
    return std::array{IsActive(problem, x, 0), IsActive(problem, x, 1),
                      IsActive(problem, x, 2)};
  };
  EXPECT_EQ(active({0, 1, 0}), (std::array{true, true, true}));
  EXPECT_EQ(active({5, 1, 0}), (std::array{true, true, false}));
  EXPECT_EQ(active({0, 0, 0}), (std::array{false, true, false}));
  EXPECT_TRUE(IsActive(Box(2), std::array{0.0, 0.0}, 1));
}

}  // namespace
}  // namespace volery
