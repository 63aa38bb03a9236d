// More budget, known results, and ask and tell.

#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

#include "absl/strings/match.h"
#include "tests/client/cpp/test_server.h"
#include "volery/client.h"

namespace volery {
namespace {

using Point = std::span<const double>;

class GoingOnTest : public testing::Test {
 protected:
  void ExpectSamePoints(const std::string& one, const std::string& other) {
    const auto same = [](const v1::Evaluation& a, const v1::Evaluation& b) {
      return std::ranges::equal(a.x(), b.x()) && a.fval() == b.fval();
    };
    EXPECT_TRUE(std::ranges::equal(History(client_, one),
                                   History(client_, other), same));
  }

  AskedPoint Ask(const AskSettings& settings = {}) {
    return client_.Ask("s", settings).value().value_or(AskedPoint{.id = -1});
  }

  TestServer server_;
  const Client client_ = server_.Connect();
  const v1::Problem square_ = Box(2, {-5}, {5});
};

v1::Evaluation Known(const std::vector<double>& x) {
  v1::Evaluation known;
  known.mutable_x()->Assign(x.begin(), x.end());
  known.set_fval(Sphere(x));
  return known;
}

TEST_F(GoingOnTest, MoreBudgetEndsAsIfItHadBeenThereFromTheStart) {
  ASSERT_TRUE(
      client_.Minimize(Sphere, square_, FixedRun(4, 6), {.session = "whole"})
          .ok());
  int calls = 0;
  const auto counted = [&](Point x) { return ++calls, Sphere(x); };
  for (const int iterations : {2, 4}) {
    EXPECT_EQ(client_
                  .Minimize(counted, square_, FixedRun(4, iterations),
                            {.session = "s"})
                  .value()
                  .iterations(),
              iterations);
  }
  EXPECT_FALSE(client_.Extend("s", {.max_iterations = 3}).ok());
  EXPECT_EQ(client_.Extend("s", {.max_iterations = 6}).value().state(),
            v1::Session::STATE_RUNNING);
  ASSERT_TRUE(client_.Work(counted, "s").ok());
  EXPECT_EQ(calls, 4 * 7);
  ExpectSamePoints("s", "whole");
}

TEST_F(GoingOnTest, KnownResultsAreThereBeforeTheFirstPoint) {
  RunSettings settings = {.session = "s",
                          .known = {Known({0, 0}), Known({9, 9}), Known({})}};
  settings.on_session = [](const v1::Session& session) {
    EXPECT_EQ(session.known_count(), 1);
  };
  for (int run = 0; run < 2; ++run) {
    const v1::Result result =
        client_.Minimize(Sphere, square_, FixedRun(4, 1), settings).value();
    EXPECT_EQ(result.fval(), 0);
    EXPECT_EQ(result.funccount(), 8);
  }
  EXPECT_EQ(
      std::ranges::count_if(History(client_, "s"), &v1::Evaluation::known), 1);
}

TEST(Adding, TakesMoreThanAMessageHolds) {
  const TestServer server({"--max-message-size=524288"});
  const Client client = server.Connect();
  ASSERT_TRUE(client.Create(Box(500, {0}, {1000}), FixedRun(4, 1), "s").ok());
  std::vector<v1::Evaluation> known = {Known({})};
  std::vector<double> queued;
  for (int i = 0; i < 200; ++i) {
    known.push_back(Known(std::vector<double>(500, i)));
    queued.resize(queued.size() + 500, i + 0.5);
  }
  EXPECT_TRUE(absl::IsInvalidArgument(
      client.Add("s", known, Point(queued).subspan(1)).status()));
  const v1::AddPointsResponse added = client.Add("s", known, queued).value();
  EXPECT_EQ(added.known_count(), 200);
  EXPECT_EQ(added.unfit_count(), 1);
  EXPECT_EQ(added.queued_count(), 200);
  EXPECT_EQ(client.Add("s", known).value().duplicate_count(), 200);
}

TEST_F(GoingOnTest, AskAndTellGiveAWorkersPointsThroughRestarts) {
  ASSERT_TRUE(
      client_.Minimize(Sphere, square_, FixedRun(3, 2), {.session = "stream"})
          .ok());
  ASSERT_TRUE(client_.Create(square_, FixedRun(3, 2), "s").ok());
  for (AskedPoint point = Ask(); point.id >= 0; point = Ask()) {
    if (point.id == 4) {
      server_.Kill();
      server_.Start();
    }
    EXPECT_TRUE(client_.Tell("s", point.id, {.fval = Sphere(point.x)}).value());
    EXPECT_FALSE(client_.Tell("s", point.id, {.fval = -1}).value());
  }
  ExpectSamePoints("s", "stream");
}

TEST_F(GoingOnTest, AnAskedPointIsOutUntilItIsGivenBack) {
  ASSERT_TRUE(client_.Create(square_, FixedRun(2, 1), "s").ok());
  const AskedPoint first = Ask({.request_id = "mine"});
  EXPECT_EQ(Ask({.request_id = "mine"}).x, first.x);
  EXPECT_NE(Ask().id, first.id);
  EXPECT_TRUE(absl::IsDeadlineExceeded(client_.Ask("s", {.wait = 0}).status()));
  EXPECT_EQ(client_.GiveBack("s", first.id), absl::OkStatus());
  EXPECT_EQ(Ask().x, first.x);

  const absl::Status two =
      client_.Tell("s", first.id, {.fvals = {1, 2}}).status();
  EXPECT_TRUE(absl::StrContains(two.message(), "2 values")) << two;
  EXPECT_FALSE(client_.Report("s", first.id, 0.5, 3).value());
  ASSERT_TRUE(client_.Tell("s", first.id, Outcome::Stopped()).value());
  const v1::Evaluation told = History(client_, "s").at(0);
  EXPECT_TRUE(told.stopped());
  ASSERT_EQ(told.reports_size(), 1);
  EXPECT_EQ(told.reports(0).step(), 3);
}

}  // namespace
}  // namespace volery
