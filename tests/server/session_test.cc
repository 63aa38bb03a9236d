// The protocol of a session, scenario by scenario.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <limits>

#include "server/service/history.h"
#include "server/session/wire.h"
#include "tests/server/rig.h"

namespace volery::server {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr char kEndless[] = "function_tolerance: 0 max_iterations: 100000 ";

v1::OptimizeRequest Heartbeat() {
  v1::OptimizeRequest request;
  request.mutable_heartbeat();
  return request;
}

v1::Start Holding(const v1::Batch& batch) {
  v1::Start start;
  *start.add_held() = batch;
  return start;
}

std::vector<std::string> Bytes(const auto& messages) {
  std::vector<std::string> bytes;
  bytes.reserve(messages.size());
  for (const auto& message : messages) {
    bytes.push_back(message.SerializeAsString());
  }
  return bytes;
}

// Applies `edit` to a stored record.
template <typename Message>
void Tamper(Rig& rig, Log log, int64_t key, void (*edit)(Message&)) {
  Message message;
  ASSERT_TRUE(message.ParseFromString(
      rig.store().Read(rig.claim().serial, log, key, 1)->at(0).data));
  edit(message);
  ASSERT_TRUE(
      rig.store()
          .Commit(rig.claim(), {{{log, key, message.SerializeAsString()}}})
          .ok());
}

TEST(Session, ProgressTravelsWithTheNextPoints) {
  Rig rig("swarm_size: 4");
  const MemberId worker = rig.Join();
  ASSERT_TRUE(rig.Send(worker, Answer(rig.NextBatch(worker))).ok());
  const v1::OptimizeResponse response = rig.Next(worker).value();
  EXPECT_EQ(response.optim_values().state(), v1::OptimValues::STATE_INIT);
  EXPECT_THAT(response.batch().ids(), ElementsAre(4, 5, 6, 7));
  EXPECT_EQ(response.acknowledged(), 1);
  EXPECT_FALSE(rig.Next(worker));
}

TEST(Session, HaltEndsWithTheSwarmOfTheLastIteration) {
  Rig rig("swarm_size: 4");
  v1::Start start;
  start.set_include_swarm(true);
  const MemberId worker = rig.Join(start);
  const v1::Batch first = rig.NextBatch(worker);
  ASSERT_TRUE(rig.Send(worker, Answer(first)).ok());
  rig.NextBatch(worker);
  v1::OptimizeRequest halt;
  halt.mutable_halt();
  ASSERT_TRUE(rig.Send(worker, halt).ok());

  const v1::OptimValues done = rig.Next(worker).value().optim_values();
  EXPECT_EQ(done.state(), v1::OptimValues::STATE_DONE);
  EXPECT_THAT(done.swarm(), testing::ElementsAreArray(first.points()));
  const v1::Result result = rig.Next(worker).value().result();
  EXPECT_EQ(result.exitflag(), -1);
  EXPECT_EQ(result.funccount(), 4);
  EXPECT_EQ(rig.session().Farewell(worker), absl::OkStatus());
}

TEST(Session, BatchesFollowEachWorkersCapacity) {
  Rig rig("swarm_size: 9");
  const MemberId single = rig.Join(1);
  const MemberId first = rig.Join();
  const MemberId second = rig.Join();
  const v1::Batch one = rig.NextBatch(single);
  EXPECT_THAT(one.ids(), ElementsAre(0));
  EXPECT_THAT(rig.NextBatch(first).ids(), ElementsAre(1, 2, 3));
  EXPECT_THAT(rig.NextBatch(second).ids(), ElementsAre(4, 5, 6));
  EXPECT_THAT(rig.NextBatch(single).ids(), IsEmpty());
  ASSERT_TRUE(rig.Send(single, Answer(one)).ok());
  EXPECT_THAT(rig.NextBatch(single).ids(), ElementsAre(7));
}

TEST(Session, HeartbeatsKeepAPointForHours) {
  Rig rig("swarm_size: 2");
  const MemberId slow = rig.Join(2);
  rig.NextBatch(slow);
  const MemberId idle = rig.Join();
  for (int i = 0; i < 1000; ++i) {
    rig.Wait(kRigLease / 2);
    ASSERT_TRUE(rig.Send(slow, Heartbeat()).ok());
    ASSERT_THAT(rig.NextBatch(idle).ids(), IsEmpty());
  }
}

TEST(Session, AFrozenWorkersPointsGoToAnotherAndCountOnce) {
  Rig rig("swarm_size: 2");
  const MemberId frozen = rig.Join(2);
  const v1::Batch batch = rig.NextBatch(frozen);
  const MemberId other = rig.Join(2);
  rig.Wait(kRigLease * 1.1);
  EXPECT_THAT(rig.NextBatch(other).ids(), ElementsAre(0, 1));
  ASSERT_TRUE(rig.Send(other, Answer(batch)).ok());
  v1::OptimizeRequest late = Answer(batch);
  late.mutable_results()->set_values(0, -1);
  ASSERT_TRUE(rig.Send(frozen, late).ok());
  EXPECT_EQ(rig.History().size(), 2);
  EXPECT_GE(rig.session().Describe().optim_values().bestfval(), 0);
  EXPECT_EQ(rig.session().TakeCounts().reassignments, 2);
}

TEST(Session, ALoneWorkerNeedsNoHeartbeats) {
  Rig rig("swarm_size: 2 max_attempts: 1");
  const MemberId worker = rig.Join();
  const v1::Batch batch = rig.NextBatch(worker);
  rig.Wait(absl::Hours(5));
  EXPECT_THAT(rig.NextBatch(worker).ids(), IsEmpty());
  ASSERT_TRUE(rig.Send(worker, Answer(batch)).ok());
  EXPECT_THAT(rig.NextBatch(worker).ids(), ElementsAre(2, 3));
  EXPECT_EQ(rig.session().Describe().failure_count(), 0);
}

TEST(Session, OnlyThePointThatKillsWorkersFails) {
  Rig rig("swarm_size: 6 max_iterations: 1");
  int deaths = 0;
  for (MemberId worker = rig.Join(); !rig.session().ended();) {
    const v1::Batch batch = rig.NextBatch(worker);
    if (batch.ids().empty()) {
      rig.Wait(absl::Seconds(1));  // The last worker might yet come back.
      continue;
    }
    if (std::ranges::count(batch.ids(), 3) == 0) {
      ASSERT_TRUE(rig.Send(worker, Answer(batch)).ok());
      continue;
    }
    ++deaths;
    rig.Leave(worker, /*lost=*/true);
    ASSERT_TRUE(rig.Crash().ok());  // The count is durable.
    worker = rig.Join();
  }
  EXPECT_EQ(deaths, 5);
  EXPECT_EQ(rig.session().Describe().failure_count(), 1);
  EXPECT_THAT(rig.History()[3].failure(), HasSubstr("max_attempts"));
}

TEST(Session, AHungEvaluationDoesNotHoldUpASuspect) {
  Rig rig("swarm_size: 2 max_attempts: 2 evaluation_timeout: 10");
  const MemberId dying = rig.Join(1);
  const MemberId hung = rig.Join(2);
  EXPECT_THAT(rig.NextBatch(dying).ids(), ElementsAre(0));
  EXPECT_THAT(rig.NextBatch(hung).ids(), ElementsAre(1));
  rig.Leave(dying, /*lost=*/true);
  EXPECT_THAT(rig.NextBatch(hung).ids(), IsEmpty());
  rig.Wait(absl::Seconds(11));
  EXPECT_THAT(rig.NextBatch(hung).ids(), ElementsAre(0));
}

TEST(Session, ConstraintsAndHeldPointsAreLimited) {
  Rig rig(ParseProblem("nvars: 1 constrained: true"),
          ParseOptions("swarm_size: 10000"));
  const MemberId worker = rig.Join(1);
  v1::OptimizeRequest request = Answer(rig.NextBatch(worker));
  request.mutable_results()->mutable_constraints()->Resize(1001, 0);
  EXPECT_TRUE(absl::IsResourceExhausted(rig.Send(worker, request)));

  v1::Batch held;
  held.mutable_ids()->Resize(200'000, 0);
  held.mutable_points()->Resize(200'000, 0);
  EXPECT_TRUE(absl::IsResourceExhausted(
      rig.session().Join(Holding(held), Role::kWorker, rig.now()).status()));
}

TEST(Session, AHybridsStepsCarryNoSwarm) {
  Rig rig("hybrid_fcn: HYBRID_FCN_PATTERNSEARCH swarm_size: 4");
  v1::Start start;
  start.set_include_swarm(true);
  const MemberId watcher = rig.Join(start, Role::kWatcher);
  rig.Work(rig.Join());
  int steps = 0;
  while (const auto response = rig.Next(watcher)) {
    if (!response->has_optim_values()) continue;
    const v1::OptimValues& values = response->optim_values();
    const bool is_step = values.state() == v1::OptimValues::STATE_HYBRID;
    EXPECT_EQ(values.swarmfvals_size(), is_step ? 0 : 4);
    steps += is_step;
  }
  EXPECT_GT(steps, 0);
}

TEST(Session, LeavingAndComingBackCountAgainstNoPoint) {
  Rig rig("swarm_size: 2 max_attempts: 2");
  MemberId worker = rig.Join();
  const v1::Batch batch = rig.NextBatch(worker);
  for (int i = 0; i < 5; ++i) {
    rig.Leave(worker, /*lost=*/true);
    worker = rig.Join(Holding(batch));
    EXPECT_THAT(rig.NextBatch(worker).ids(), IsEmpty());
  }
  for (int i = 0; i < 5; ++i) {
    rig.Leave(worker, /*lost=*/false);
    worker = rig.Join();
    EXPECT_THAT(rig.NextBatch(worker).ids(), ElementsAre(0, 1));
  }
}

TEST(Session, AValueIsNeverPairedWithAnotherPoint) {
  Rig other("swarm_size: 2 seed: 7");
  const v1::Batch foreign = other.NextBatch(other.Join());
  Rig rig("swarm_size: 2");
  const MemberId worker = rig.Join(Holding(foreign));
  ASSERT_TRUE(rig.Send(worker, Answer(foreign)).ok());
  EXPECT_THAT(rig.History(), IsEmpty());
  EXPECT_THAT(rig.NextBatch(worker).ids(), ElementsAre(0, 1));
}

TEST(Session, AnOverdueEvaluationFails) {
  Rig rig("swarm_size: 2 evaluation_timeout: 10");
  const MemberId worker = rig.Join();
  const v1::Batch batch = rig.NextBatch(worker);
  EXPECT_THAT(batch.ids(), ElementsAre(0));
  rig.Wait(absl::Seconds(9));
  EXPECT_THAT(rig.History(), IsEmpty());
  rig.Wait(absl::Seconds(2));
  ASSERT_TRUE(rig.Send(worker, Answer(batch)).ok());
  ASSERT_EQ(rig.History().size(), 1);
  EXPECT_THAT(rig.History()[0].failure(), HasSubstr("evaluation_timeout"));
  EXPECT_THAT(rig.NextBatch(worker).ids(), ElementsAre(1));
}

TEST(Session, TimeCountsOnlyWhileRunningWithAWorker) {
  Rig rig("swarm_size: 2 max_time: 100");
  rig.Wait(absl::Hours(1));
  MemberId worker = rig.Join();
  rig.Wait(absl::Seconds(40));
  rig.session().SetPaused(true, rig.now());
  rig.Wait(absl::Hours(1));
  EXPECT_THAT(rig.NextBatch(worker).ids(), IsEmpty());
  rig.session().SetPaused(false, rig.now());
  rig.Work(worker, 2);
  EXPECT_EQ(rig.session().Describe().optim_values().elapsed(), 40);

  ASSERT_TRUE(rig.Crash().ok());
  rig.Wait(absl::Hours(1));
  worker = rig.Join();
  rig.Wait(absl::Seconds(59));
  EXPECT_FALSE(rig.session().ended());
  rig.Wait(absl::Seconds(2));
  EXPECT_EQ(rig.session().Describe().result().exitflag(), -5);
  EXPECT_EQ(rig.session().Describe().result().funccount(), 2);
}

TEST(Session, BadResultsChangeNothing) {
  Rig rig("swarm_size: 4");
  const auto refusal = [&rig](void (*spoil)(v1::Results&)) {
    const MemberId worker = rig.Join(2);
    v1::OptimizeRequest request = Answer(rig.NextBatch(worker));
    spoil(*request.mutable_results());
    const absl::Status status = rig.Send(worker, request);
    rig.Leave(worker, /*lost=*/false);
    return std::string(status.message());
  };
  EXPECT_THAT(refusal([](v1::Results& r) { r.add_values(1); }),
              HasSubstr("3 values for 2 ids"));
  EXPECT_THAT(refusal([](v1::Results& r) { r.set_ids(1, 99); }),
              HasSubstr("no point has that id"));
  EXPECT_THAT(refusal([](v1::Results& r) { r.set_ids(1, 3); }),
              HasSubstr("was not given"));
  EXPECT_THAT(refusal([](v1::Results& r) { r.add_constraints(1); }),
              HasSubstr("constraints has 1 values"));
  EXPECT_THAT(
      refusal([](v1::Results& r) { r.mutable_constraints()->Resize(2, 0); }),
      HasSubstr("constrain"));
  EXPECT_THAT(refusal([](v1::Results& r) { r.add_failures()->set_id(2); }),
              HasSubstr("not among"));
  EXPECT_THAT(rig.History(), IsEmpty());
  EXPECT_THAT(rig.NextBatch(rig.Join()).ids(), ElementsAre(0, 1, 2, 3));
}

TEST(Session, FunValCheckFailsTheSessionAfterDone) {
  Rig rig("swarm_size: 2 fun_val_check: true");
  const MemberId worker = rig.Join();
  v1::OptimizeRequest request = Answer(rig.NextBatch(worker));
  request.mutable_results()->set_values(
      1, std::numeric_limits<double>::infinity());
  ASSERT_TRUE(rig.Send(worker, request).ok());
  EXPECT_EQ(rig.Next(worker).value().optim_values().state(),
            v1::OptimValues::STATE_DONE);
  EXPECT_FALSE(rig.Next(worker));
  EXPECT_THAT(rig.session().Farewell(worker).value().ToString(),
              HasSubstr("fun_val_check"));
  ASSERT_TRUE(rig.Crash().ok());
  EXPECT_EQ(rig.session().Describe().state(), v1::Session::STATE_FAILED);
}

TEST(Session, ASlowWatcherMissesIterationsButNotTheEnd) {
  Rig rig("swarm_size: 2 function_tolerance: 0 max_iterations: 8000");
  const MemberId watcher = rig.Join({}, Role::kWatcher);
  rig.Work(rig.Join());
  std::vector<v1::OptimizeResponse> seen;
  while (auto response = rig.Next(watcher)) seen.push_back(*response);
  EXPECT_LT(seen.size(), 8000);
  EXPECT_EQ(seen.end()[-2].optim_values().state(), v1::OptimValues::STATE_DONE);
  EXPECT_EQ(seen.back().session().result().iterations(), 8000);
}

class Resuming : public testing::TestWithParam<const char*> {};

TEST_P(Resuming, CrashesAcrossCheckpointsChangeNothing) {
  const std::string options = absl::StrCat(
      "swarm_size: 50 function_tolerance: 0 max_iterations: 600 history: ",
      GetParam());
  Rig calm(options);
  calm.Work(calm.Join());
  Rig rig(options);
  for (int64_t funccount = 1; !rig.session().ended(); funccount += 3333) {
    rig.Work(rig.Join(30), funccount);
    ASSERT_TRUE(rig.Crash().ok());
  }
  EXPECT_THAT(rig.session().Describe().notices(), IsEmpty());
  EXPECT_EQ(rig.session().Describe().result().SerializeAsString(),
            calm.session().Describe().result().SerializeAsString());
  EXPECT_EQ(rig.Progress().size(), 602);
  EXPECT_EQ(Bytes(rig.Progress()), Bytes(calm.Progress()));
}

INSTANTIATE_TEST_SUITE_P(History, Resuming,
                         testing::Values("HISTORY_FULL", "HISTORY_SUMMARY"));

// Leaves the run as a later release with other points would find it.
void ExpectRunGoesOnFromItsBest(Rig& rig) {
  const std::vector<v1::Evaluation> before = rig.History();
  const double best = rig.session().Describe().optim_values().bestfval();
  ASSERT_TRUE(rig.Crash().ok());
  ASSERT_TRUE(rig.Crash().ok());
  EXPECT_THAT(rig.session().Describe().notices(),
              ElementsAre(HasSubstr("goes on from its best points")));
  rig.Work(rig.Join(), before.size() + 100);
  EXPECT_LE(rig.session().Describe().optim_values().bestfval(), best);

  std::vector<v1::Evaluation> after = rig.History();
  EXPECT_EQ(after.size(), rig.session().Describe().optim_values().funccount());
  for (const v1::Evaluation& evaluation : after) {
    ASSERT_EQ(evaluation.fval(), Sphere(AsSpan(evaluation.x())));
  }
  after.resize(before.size());
  EXPECT_EQ(Bytes(after), Bytes(before));
}

TEST(Session, AReplayThatDivergesGoesOnFromTheBestPoints) {
  Rig rig(absl::StrCat(kEndless, "swarm_size: 10"));
  rig.Work(rig.Join(), 100);
  Tamper<records::Entry>(rig, Log::kJournal, 4,
                         [](records::Entry& entry) { entry.set_digest(0); });
  ExpectRunGoesOnFromItsBest(rig);
}

TEST(Session, ACheckpointOfAnotherRevisionGoesOnFromTheBestPoints) {
  Rig rig(absl::StrCat(kEndless, "swarm_size: 50"));
  rig.Work(rig.Join(), 10'500);
  // A state begins with its revision.
  std::string state =
      rig.store().Read(rig.claim().serial, Log::kCheckpoint, 1, 1)->at(0).data;
  state[0] ^= 0x55;
  ASSERT_TRUE(
      rig.store().Commit(rig.claim(), {{{Log::kCheckpoint, 1, state}}}).ok());
  ExpectRunGoesOnFromItsBest(rig);
}

TEST(Session, AJournalWithoutItsEndIsDataLoss) {
  Rig rig(absl::StrCat(kEndless, "swarm_size: 10"));
  rig.Work(rig.Join(), 100);
  ASSERT_TRUE(
      rig.store().Commit(rig.claim(), {.trim_journal_before = 99}).ok());
  rig.Progress();
  EXPECT_TRUE(absl::IsDataLoss(rig.Crash()));
}

TEST(Session, AJournalWithAGapIsReadAndGoesOn) {
  Rig rig(absl::StrCat(kEndless, "swarm_size: 10"));
  rig.Work(rig.Join(), 100);
  ASSERT_TRUE(rig.store().Commit(rig.claim(), {.trim_journal_before = 2}).ok());
  const std::vector<v1::Evaluation> before = rig.History();
  EXPECT_EQ(before.size(), 80);
  ASSERT_TRUE(rig.Crash().ok());
  ASSERT_TRUE(rig.Crash().ok());
  EXPECT_THAT(rig.session().Describe().notices(),
              ElementsAre(HasSubstr("has lost journal entry 0")));
  rig.Work(rig.Join(), 200);
  std::vector<v1::Evaluation> after = rig.History();
  EXPECT_EQ(after.size() + 20,
            rig.session().Describe().optim_values().funccount());
  after.resize(before.size());
  EXPECT_EQ(Bytes(after), Bytes(before));
}

TEST(Progress, ThinningKeepsBothEnds) {
  Rig rig("swarm_size: 2 function_tolerance: 0 max_iterations: 999");
  rig.Work(rig.Join());
  v1::ListProgressRequest request;
  request.set_thin(true);
  request.set_page_size(5);
  const auto page = ReadProgress(
      rig.store(), *ReadSession(rig.store(), rig.claim().id), request);
  std::vector<int64_t> iterations;
  for (const auto& row : page->optim_values()) {
    iterations.push_back(row.iteration());
  }
  EXPECT_THAT(iterations, ElementsAre(0, 250, 500, 750, 999));
}

}  // namespace
}  // namespace volery::server
