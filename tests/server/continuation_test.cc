// Details, reports, asked points and time limits, scenario by scenario.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "server/service/history.h"
#include "server/session/plan_comparison.h"
#include "server/session/wire.h"
#include "tests/server/rig.h"

namespace volery::server {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Pair;

v1::OptimizeRequest Report(int64_t id, double step, double value) {
  v1::OptimizeRequest request;
  request.mutable_report()->set_id(id);
  request.mutable_report()->mutable_report()->set_step(step);
  request.mutable_report()->mutable_report()->set_value(value);
  return request;
}

v1::TellRequest Told(const v1::Batch& batch) {
  v1::TellRequest request;
  *request.mutable_results() = Answer(batch).results();
  return request;
}

std::vector<std::pair<double, double>> CurveOf(const v1::Evaluation& row) {
  std::vector<std::pair<double, double>> curve;
  for (const v1::Report& report : row.reports()) {
    curve.emplace_back(report.step(), report.value());
  }
  return curve;
}

int64_t JournalSize(Rig& rig) {
  return rig.store()
      .Read(rig.claim().serial, Log::kJournal, 0, 100'000)
      ->size();
}

TEST(Details, AnEvaluationHasItsWorkerAndTimes) {
  Rig rig("swarm_size: 3");
  const absl::Time start = rig.now();
  const MemberId worker = rig.Join(Parse<v1::Start>("worker_name: 'gpu'"));
  v1::OptimizeRequest request = Answer(rig.NextBatch(worker));
  *request.mutable_results()->add_details() =
      Parse<v1::Details>("id: 1 duration: 2");
  rig.Wait(absl::Seconds(10));
  ASSERT_TRUE(rig.Send(worker, request).ok());
  const std::vector<v1::Evaluation> history = rig.History();
  EXPECT_EQ(history[0].worker(), "gpu");
  EXPECT_EQ(history[0].duration(), 10);
  EXPECT_EQ(FromTimestamp(history[0].start_time()), start);
  EXPECT_EQ(history[1].duration(), 2);
  EXPECT_EQ(FromTimestamp(history[1].start_time()), start + absl::Seconds(8));
}

TEST(Details, APointFromAnEarlierStreamGetsNoInventedTimes) {
  Rig rig("swarm_size: 2");
  v1::Start start;
  *start.add_held() = rig.NextBatch(rig.Join());
  ASSERT_TRUE(rig.Crash().ok());
  ASSERT_TRUE(rig.Send(rig.Join(start), Answer(start.held(0))).ok());
  EXPECT_FALSE(rig.History()[0].has_duration());
  EXPECT_FALSE(rig.History()[0].has_start_time());
}

TEST(Details, AttributesBeyondTheLimitsCostNoValue) {
  Rig rig("swarm_size: 6");
  const MemberId worker = rig.Join();
  v1::OptimizeRequest request = Answer(rig.NextBatch(worker));
  for (const int64_t id : request.results().ids()) {
    v1::Details& details = *request.mutable_results()->add_details();
    details.set_id(id);
    for (int i = 0; i < 70; ++i) {
      (*details.mutable_attributes())[absl::StrCat(id, "-", i)].set_text(
          std::string(i == 0 ? 5000 : 1, 'a'));
    }
  }
  ASSERT_TRUE(rig.Send(worker, request).ok());
  ASSERT_TRUE(rig.Crash().ok());
  const std::vector<v1::Evaluation> history = rig.History();
  ASSERT_EQ(history.size(), 6);
  EXPECT_EQ(history[0].attributes_size(), 64);
  EXPECT_EQ(history[0].attributes().at("0-0").text().size(), 4096);
  EXPECT_EQ(history[5].attributes_size(), 0);
  EXPECT_EQ(rig.session().Describe().attribute_names_size(), 256);
  EXPECT_THAT(rig.session().Describe().notices(),
              ElementsAre(HasSubstr("attributes were cut")));
}

TEST(Reports, RepeatsChangeNothingAndANewAttemptReplacesTheRest) {
  Rig rig("swarm_size: 2");
  const MemberId worker = rig.Join(1);
  const v1::Batch batch = rig.NextBatch(worker);
  for (const auto& [step, value] : {std::pair{1, 9}, {2, 8}, {3, 7}, {1, 9}}) {
    ASSERT_TRUE(rig.Send(worker, Report(0, step, value)).ok());
  }
  EXPECT_EQ(JournalSize(rig), 3);
  ASSERT_TRUE(rig.Send(worker, Report(0, 2, 5)).ok());
  EXPECT_FALSE(rig.Next(worker));  // No verdicts without early_stopping.
  ASSERT_TRUE(rig.Send(worker, Answer(batch)).ok());
  EXPECT_THAT(CurveOf(rig.History()[0]), ElementsAre(Pair(1, 9), Pair(2, 5)));
  EXPECT_TRUE(absl::IsInvalidArgument(rig.Send(worker, Report(1, -1, 0))));
  EXPECT_TRUE(absl::IsInvalidArgument(rig.Send(worker, Report(99, 1, 0))));
}

TEST(Reports, AFloodIsThinnedAndEachReportGetsAVerdict) {
  Rig rig("swarm_size: 2 early_stopping: true");
  const MemberId worker = rig.Join(1);
  const v1::Batch batch = rig.NextBatch(worker);
  for (int pass = 0; pass < 2; ++pass) {
    for (int step = 1; step <= 5000; ++step) {
      ASSERT_TRUE(rig.Send(worker, Report(0, step, 1.0 / step)).ok());
    }
  }
  int verdicts = 0;
  while (const auto response = rig.Next(worker)) {
    for (const v1::Verdict& verdict : response->verdicts()) {
      ASSERT_EQ(verdict.step(), verdicts++ % 5000 + 1);
    }
  }
  EXPECT_EQ(verdicts, 10'000);
  ASSERT_TRUE(rig.Send(worker, Answer(batch)).ok());
  const auto curve = CurveOf(rig.History()[0]);
  // 200, and then at most one for each 1% from step 200 to step 5,000.
  EXPECT_LE(curve.size(), 200 + std::log(25) / std::log(1.01));
  EXPECT_GT(curve.back().first, 5000 / 1.01);
  EXPECT_EQ(JournalSize(rig), curve.size() + 1);
}

TEST(Reports, AStoppedPointIsNeitherAFailureNorTheResult) {
  Rig rig("swarm_size: 2 max_function_evaluations: 2 fun_val_check: true");
  const MemberId worker = rig.Join();
  v1::OptimizeRequest request = Answer(rig.NextBatch(worker));
  ASSERT_TRUE(rig.Send(worker, Report(1, 1, -5)).ok());
  request.mutable_results()->set_values(1, -5);
  request.mutable_results()->add_stopped(1);
  ASSERT_TRUE(rig.Send(worker, request).ok());
  const v1::Session session = rig.session().Describe();
  EXPECT_EQ(session.stopped_count(), 1);
  EXPECT_EQ(session.failure_count(), 0);
  EXPECT_EQ(session.result().fval(), request.results().values(0));
  EXPECT_TRUE(rig.History()[1].stopped());
  EXPECT_THAT(CurveOf(rig.History()[1]), ElementsAre(Pair(1, -5)));
}

TEST(Ask, APointThatTimesOutGoesToOthersAndMayStillBeTold) {
  Rig rig("swarm_size: 2");
  const v1::Batch slow = rig.Ask(Parse<v1::AskRequest>("timeout: 60"))->batch();
  rig.Wait(absl::Seconds(59));
  ASSERT_TRUE(rig.Crash().ok());
  EXPECT_THAT(rig.Ask()->batch().ids(), ElementsAre(1));
  EXPECT_THAT(rig.Ask()->batch().ids(), IsEmpty());
  EXPECT_FALSE(rig.session().HasNewsForAsker());
  rig.Wait(absl::Seconds(2));
  const MemberId worker = rig.Join();
  EXPECT_THAT(rig.NextBatch(worker).ids(), ElementsAre(0));
  EXPECT_THAT(rig.Tell(Told(slow))->ignored(), IsEmpty());
  EXPECT_EQ(rig.History()[0].duration(), 61);
}

TEST(Ask, OnlyAnAskedPointCanBeTold) {
  Rig rig("swarm_size: 2");
  const v1::Batch asked = rig.Ask()->batch();
  v1::TellRequest mistyped = Told(asked);
  mistyped.mutable_results()->set_ids(0, 1);
  EXPECT_TRUE(absl::IsFailedPrecondition(rig.Tell(mistyped).status()));
  mistyped.mutable_results()->set_ids(0, 2);
  EXPECT_TRUE(absl::IsInvalidArgument(rig.Tell(mistyped).status()));
  EXPECT_THAT(rig.History(), IsEmpty());

  rig.Ask().IgnoreError();
  EXPECT_FALSE(rig.Ask()->has_batch());
  ASSERT_TRUE(rig.Tell(Parse<v1::TellRequest>("given_back: 0")).ok());
  EXPECT_TRUE(rig.session().HasNewsForAsker());
  EXPECT_THAT(rig.Ask()->batch().ids(), ElementsAre(0));
}

TEST(Ask, TimeCountsWhileAPointIsOutEvenWithNoServer) {
  Rig rig("swarm_size: 4 max_time: 100");
  rig.Wait(absl::Hours(1));
  const v1::Batch first = rig.Ask()->batch();
  rig.Sleep(absl::Seconds(101));
  ASSERT_TRUE(rig.Crash().ok());
  ASSERT_TRUE(rig.Tell(Told(first)).ok());
  EXPECT_EQ(rig.Ask()->result().exitflag(), -5);
  EXPECT_EQ(rig.session().Describe().optim_values().elapsed(), 101);
}

TEST(MaxTime, HandsOutNoMoreButWaitsForWhatIsOut) {
  Rig rig("swarm_size: 20 max_time: 10");
  const MemberId quick = rig.Join(1);
  const MemberId slow = rig.Join(1);
  const v1::Batch first = rig.NextBatch(quick);
  const v1::Batch second = rig.NextBatch(slow);
  rig.Wait(absl::Seconds(11));
  ASSERT_TRUE(rig.Send(quick, Answer(first)).ok());
  EXPECT_THAT(rig.NextBatch(quick).ids(), IsEmpty());
  EXPECT_FALSE(rig.session().ended());
  ASSERT_TRUE(rig.Send(slow, Answer(second)).ok());
  EXPECT_EQ(rig.session().Describe().result().exitflag(), -5);
  EXPECT_EQ(rig.session().Describe().result().funccount(), 2);

  ASSERT_EQ(rig.Extend(ParseOptions("max_time: 20")), absl::OkStatus());
  EXPECT_THAT(rig.NextBatch(rig.Join(2)).ids(), ElementsAre(2, 3));
}

TEST(MaxTime, AShareIsNoLargerThanTheTimeLeft) {
  Rig rig("swarm_size: 100 max_time: 10");
  const MemberId worker = rig.Join();
  const absl::Time start = rig.now();
  while (!rig.session().ended()) {
    const v1::Batch batch = rig.NextBatch(worker);
    rig.Wait(absl::Seconds(batch.ids_size()));
    ASSERT_TRUE(rig.Send(worker, Answer(batch)).ok());
  }
  EXPECT_LE(rig.now() - start, absl::Seconds(11));
}

TEST(Extension, EveryBudgetEndsAsIfItHadBeenTheLargerOne) {
  const std::string options =
      "swarm_size: 4 max_stall_iterations: 2 max_function_evaluations: ";
  Rig whole(options + "1000");
  whole.Work(whole.Join());
  const v1::Result expected = whole.session().Describe().result();
  ASSERT_EQ(expected.exitflag(), 1);
  for (int budget = 1; budget <= expected.funccount(); ++budget) {
    SCOPED_TRACE(budget);
    Rig rig(absl::StrCat(options, budget,
                         budget % 2 == 0 ? "" : " history: HISTORY_SUMMARY"));
    rig.Work(rig.Join());
    ASSERT_EQ(rig.Extend(ParseOptions("max_function_evaluations: 1000")),
              absl::OkStatus());
    ASSERT_TRUE(rig.Crash().ok());
    rig.Work(rig.Join());
    EXPECT_EQ(rig.session().Describe().result().DebugString(),
              expected.DebugString());
    EXPECT_EQ(std::ranges::count(rig.Progress(), v1::OptimValues::STATE_DONE,
                                 &v1::OptimValues::state),
              1);
  }
}

TEST(Attempts, ACutStreamUsesNone) {
  Rig rig("swarm_size: 2 max_attempts: 1");
  const auto start = Parse<v1::Start>("worker_id: 'w'");
  MemberId worker = rig.Join(start);
  for (int cut = 0; cut < 6; ++cut) {
    // The points never arrive, and the server may notice the cut late.
    ASSERT_THAT(rig.NextBatch(worker).ids(), ElementsAre(0, 1));
    if (cut % 2 == 0) rig.Leave(worker, /*lost=*/true);
    rig.Wait(absl::Seconds(1));
    const MemberId old = std::exchange(worker, rig.Join(start));
    if (cut % 2 == 1) rig.Leave(old, /*lost=*/true);
  }
  rig.Wait(absl::Seconds(10));
  EXPECT_EQ(rig.session().Describe().failure_count(), 0);
}

constexpr char kAsynchronousAuto[] =
    "algorithm: ALGORITHM_AUTO update: UPDATE_ASYNCHRONOUS "
    "max_function_evaluations: 40 ";

TEST(AsynchronousAuto, EveryWorkerAndAskerGetsAPointAtOnce) {
  Rig rig(absl::StrCat(kAsynchronousAuto, "parallelism: 1"));
  const MemberId wide = rig.Join(5);
  const v1::Batch batch = rig.NextBatch(wide);
  EXPECT_EQ(batch.ids_size(), 5);
  EXPECT_EQ(rig.NextBatch(rig.Join()).ids_size(), 1);
  EXPECT_TRUE(rig.Ask()->has_batch());
  ASSERT_TRUE(rig.Send(wide, Answer(batch)).ok());
  EXPECT_EQ(rig.NextBatch(wide).ids_size(), 5);
  ASSERT_TRUE(rig.Crash().ok());
  EXPECT_THAT(rig.session().Describe().notices(), IsEmpty());
}

TEST(AsynchronousAuto, NoPointsPileUpForWorkersThatAreGone) {
  Rig rig(absl::StrCat(kAsynchronousAuto, "parallelism: 8"));
  const MemberId worker = rig.Join(1);
  for (int i = 0; i < 20; ++i) {
    ASSERT_TRUE(rig.Send(worker, Answer(rig.NextBatch(worker))).ok());
  }
  EXPECT_THAT(rig.NextBatch(worker).ids(), ElementsAre(20));
  const auto waits = [&rig](int id) {
    return rig
        .Tell(Parse<v1::TellRequest>(
            absl::StrCat("reports { id: ", id, " report {} }")))
        .ok();
  };
  EXPECT_TRUE(waits(20));
  EXPECT_FALSE(waits(21));
}

TEST(Checkpoints, SlowStepsBringOneForwardWithAllThatWaits) {
  Rig rig("swarm_size: 4 history: HISTORY_SUMMARY");
  const v1::Batch asked =
      rig.Ask(Parse<v1::AskRequest>("request_id: 'a'"))->batch();
  v1::TellRequest request;
  *request.add_reports() = Report(0, 1, 2).report();
  ASSERT_TRUE(rig.Tell(request).ok());
  rig.session().Spent(absl::Milliseconds(600));
  rig.Commit();
  EXPECT_EQ(JournalSize(rig), 2);
  rig.session().Spent(absl::Milliseconds(600));
  rig.Commit();
  EXPECT_EQ(JournalSize(rig), 0);
  ASSERT_TRUE(rig.Crash().ok());
  EXPECT_THAT(rig.Ask(Parse<v1::AskRequest>("request_id: 'a'"))->batch().ids(),
              ElementsAre(asked.ids(0)));
  EXPECT_THAT(CurveOf(rig.session().Running(0, 9).at(0)),
              ElementsAre(Pair(1, 2)));
}

TEST(Refusals, NameTheDifferenceAndTheWayOut) {
  const std::string rate =
      "variables { name: 'rate' real { lower: 0 upper: 1 } }";
  const auto kind = [](const char* choice) {
    return absl::StrCat("variables { name: 'kind' categorical { choices { ",
                        choice, " } } }");
  };
  Rig rig(ParseProblem(rate + kind("integer: 1")), {});
  const auto refusal = [&rig](const std::string& problem) {
    return CheckSamePlan("s", ParseProblem(problem), {},
                         rig.session().definition(), {})
        .ToString();
  };
  EXPECT_THAT(
      refusal("variables { name: 'rate' real { lower: 0 upper: 2 } }" +
              kind("integer: 1")),
      HasSubstr(
          R"(variable "rate" is real from 0 to 1, not real from 0 to 2)"));
  EXPECT_THAT(refusal(rate + kind("text: '1'")),
              HasSubstr(R"("kind" is one of {1}, not one of {"1"})"));
  EXPECT_THAT(refusal(rate), HasSubstr(R"(also has the variable "kind")"));
  EXPECT_THAT(refusal(kind("integer: 1") + rate),
              HasSubstr(R"(variable 1 is "rate", not "kind")"));
  EXPECT_THAT(refusal(rate), HasSubstr("known results"));
  EXPECT_EQ(refusal(rate + kind("integer: 1")), "OK");
}

}  // namespace
}  // namespace volery::server
