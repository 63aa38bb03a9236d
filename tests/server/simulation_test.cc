// Drives a session through seeded schedules of loss, delay, duplication and
// restart, with streams and callers of Ask side by side, and checks that every
// point counts exactly once.

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <map>
#include <random>
#include <set>

#include "server/session/wire.h"
#include "tests/server/rig.h"
#include "volery/core/solver.h"

namespace volery::server {
namespace {

#ifdef NDEBUG
constexpr int kSchedules = 3000;
#else
constexpr int kSchedules = 300;  // The sanitized builds are far slower.
#endif
constexpr int kSwarmSize = 5;
constexpr int kIterations = 4;

using Points = std::map<int64_t, std::vector<double>>;

v1::Batch ToBatch(const Points& points) {
  v1::Batch batch;
  for (const auto& [id, x] : points) {
    batch.add_ids(id);
    Append(x, batch.mutable_points());
  }
  return batch;
}

// A worker that follows docs/protocol.md, and the network between it and the
// session, which keeps the order of one stream but may delay or cut it.
struct Worker {
  std::optional<MemberId> member;
  Points unanswered;
  std::deque<Points> unacknowledged;
  int64_t acknowledged = 0;
  std::deque<v1::OptimizeResponse> inbound;
  std::deque<v1::OptimizeRequest> outbound;

  void LoseStream() {
    for (Points& points : unacknowledged) unanswered.merge(points);
    *this = {.unanswered = std::move(unanswered)};
  }
};

// What a worker says of a point before and with its value.
v1::PointReport ReportOf(int64_t id, int step) {
  return Parse<v1::PointReport>(absl::StrCat(
      "id: ", id, " report { step: ", step, " value: ", id + step, " }"));
}

v1::OptimizeRequest AnswerWithDetails(const v1::Batch& batch) {
  v1::OptimizeRequest request = Answer(batch);
  for (const int64_t id : batch.ids()) {
    v1::Details& details = *request.mutable_results()->add_details();
    details.set_id(id);
    (*details.mutable_attributes())["id"].set_integer(id);
  }
  return request;
}

// A caller of Ask and Tell, who repeats a call whose answer is lost.
struct Asker {
  int turn = 0;
  v1::Batch point;
};

class Simulation {
 public:
  // The run begins with a small budget. With `adds`, it is also given points.
  Simulation(int seed, bool asynchronous, bool adds)
      : random_(seed),
        rig_(absl::StrCat("seed: ", seed, " swarm_size: ", kSwarmSize,
                          " max_iterations: 1 max_attempts: 1000",
                          asynchronous ? " update: UPDATE_ASYNCHRONOUS" : "")),
        workers_(1 + Draw(4)),
        askers_(Draw(3)),
        adds_(adds) {}

  Rig& rig() { return rig_; }
  int added() const { return added_.size(); }
  const Points& acknowledged() const { return acknowledged_; }

  // Returns whether the run ended.
  bool Run() {
    for (int step = 0; step < 100'000 && !Finished(); ++step) {
      if (!extended_ && (rig_.session().ended() || Draw(200) == 0)) Extend();
      if (adds_ && Draw(50) == 0) Add();
      if (!askers_.empty() && Draw(8) == 0) Call(Draw(askers_.size()));
      Worker& worker = workers_[Draw(workers_.size())];
      if (!worker.member) {
        Connect(worker);
      } else if (Draw(16) == 0) {
        Disturb(worker);
      } else {
        Advance(worker);
      }
    }
    return Finished();
  }

 private:
  int Draw(size_t count) { return random_() % count; }

  bool Finished() { return extended_ && rig_.session().ended(); }

  void Extend() {
    if (rig_.session().ended()) Restart();
    ASSERT_EQ(rig_.Extend(
                  ParseOptions(absl::StrCat("max_iterations: ", kIterations))),
              absl::OkStatus());
    extended_ = true;
  }

  // Adds one of a few requests, and so often the same again.
  void Add() {
    if (rig_.session().ended()) return;
    const int k = 1 + Draw(3);
    ASSERT_EQ(rig_.Add(Parse<v1::AddPointsRequest>(
                           absl::StrCat("known { x: [", k, ", 0] fval: ", k * k,
                                        " } queued: [0.5, ", k, "]")))
                  .status(),
              absl::OkStatus());
    added_.insert(k);
  }

  void Call(int index) {
    Asker& asker = askers_[index];
    const bool is_lost = Draw(4) == 0;
    if (asker.point.ids().empty()) {
      v1::AskRequest request;
      request.set_request_id(absl::StrCat(index, ".", asker.turn));
      if (index == 1) request.set_timeout(30);
      const v1::AskResponse response = rig_.Ask(request).value();
      if (!is_lost) asker.point = response.batch();
      return;
    }
    const int64_t id = asker.point.ids(0);
    v1::TellRequest request;
    if (Draw(5) == 0) {
      request.add_given_back(id);
    } else {
      *request.add_reports() = ReportOf(id, 1);
      *request.add_reports() = ReportOf(id, 2);
      *request.mutable_results() = AnswerWithDetails(asker.point).results();
    }
    ASSERT_EQ(rig_.Tell(request).status(), absl::OkStatus());
    if (!is_lost) asker = {.turn = asker.turn + 1};
  }

  void Connect(Worker& worker) {
    v1::Start start;
    start.set_worker_id(absl::StrCat(&worker - workers_.data()));
    start.set_batch_size(Draw(4));
    *start.add_held() = ToBatch(worker.unanswered);
    worker.member = rig_.Join(start);
  }

  void Advance(Worker& worker) {
    switch (Draw(4)) {
      case 0:
        if (auto response = rig_.Next(*worker.member)) {
          worker.inbound.push_back(*std::move(response));
        }
        return;
      case 1:
        return Read(worker);
      case 2:
        return Evaluate(worker);
      default:
        if (worker.outbound.empty()) return;
        ASSERT_EQ(rig_.Send(*worker.member, worker.outbound.front()),
                  absl::OkStatus());
        worker.outbound.pop_front();
    }
  }

  void Read(Worker& worker) {
    if (worker.inbound.empty()) return;
    const v1::OptimizeResponse response = worker.inbound.front();
    worker.inbound.pop_front();
    for (; worker.acknowledged < response.acknowledged();
         ++worker.acknowledged) {
      acknowledged_.merge(worker.unacknowledged.front());
      worker.unacknowledged.pop_front();
    }
    const v1::Batch& batch = response.batch();
    for (int i = 0; i < batch.ids_size(); ++i) {
      const auto x = Row(batch.points(), batch.ids_size(), i);
      EXPECT_FALSE(acknowledged_before_restart_.contains(batch.ids(i)));
      worker.unanswered[batch.ids(i)].assign(x.begin(), x.end());
    }
  }

  // Answers some of the points, sometimes twice.
  void Evaluate(Worker& worker) {
    Points done;
    std::erase_if(worker.unanswered, [&](const auto& point) {
      return Draw(3) != 0 && done.insert(point).second;
    });
    for (int copies = Draw(5) == 0 ? 2 : 1; copies > 0 && !done.empty();
         --copies) {
      for (const auto& [id, x] : done) {
        for (const int step : {1, 2}) {
          *worker.outbound.emplace_back().mutable_report() = ReportOf(id, step);
        }
      }
      worker.outbound.push_back(AnswerWithDetails(ToBatch(done)));
      worker.unacknowledged.push_back(done);
    }
  }

  void Disturb(Worker& worker) {
    switch (Draw(6)) {
      case 0:  // The worker dies.
        rig_.Leave(*worker.member, /*lost=*/true);
        worker = {};
        return;
      case 1:  // Its connection breaks.
        rig_.Leave(*worker.member, /*lost=*/true);
        return worker.LoseStream();
      case 2:  // It breaks, and the server does not notice.
        return worker.LoseStream();
      case 3:  // The server dies between a message and its commit.
        if (!worker.outbound.empty()) {
          rig_.session()
              .Receive(*worker.member, worker.outbound.front(), rig_.now())
              .IgnoreError();
        }
        return Restart();
      case 4:
        rig_.session().SetPaused(Draw(4) == 0, rig_.now());
        return rig_.Commit();
      default:
        return rig_.Wait(kRigLease * 0.6);
    }
  }

  void Restart() {
    ASSERT_EQ(rig_.Crash(), absl::OkStatus());
    for (Worker& worker : workers_) worker.LoseStream();
    acknowledged_before_restart_ = acknowledged_;
  }

  std::mt19937 random_;
  Rig rig_;
  std::vector<Worker> workers_;
  std::vector<Asker> askers_;
  const bool adds_;
  bool extended_ = false;
  std::set<int> added_;
  Points acknowledged_;
  Points acknowledged_before_restart_;
};

// The points of an undisturbed run, with no session involved.
std::vector<double> PlainPoints(int seed) {
  std::vector<double> points;
  const auto record = [&points](std::span<const double> x) {
    points.insert(points.end(), x.begin(), x.end());
    return Sphere(x);
  };
  EXPECT_TRUE(core::Minimize(record, {{{-5, 5}, {-5, 5}}},
                             {.seed = static_cast<uint64_t>(seed),
                              .swarm_size = kSwarmSize,
                              .max_iterations = kIterations})
                  .ok());
  return points;
}

TEST(Simulation, EveryPointCountsExactlyOnce) {
  for (int seed = 0; seed < kSchedules && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    const bool asynchronous = seed % 3 == 0;
    const bool adds = seed % 4 == 0;
    Simulation simulation(seed, asynchronous, adds);
    ASSERT_TRUE(simulation.Run());
    const v1::Session session = simulation.rig().session().Describe();
    const auto history = simulation.rig().History(/*page_size=*/1 + seed % 9);

    ASSERT_EQ(session.known_count(), simulation.added());
    ASSERT_EQ(history.size(),
              session.result().funccount() + session.known_count());
    ASSERT_GE(history.size(), kSwarmSize * (kIterations + 1));
    ASSERT_EQ(session.notices_size(), 0);
    std::vector<double> points;
    double best = history[0].fval();
    int64_t previous_id = -1;
    for (const v1::Evaluation& evaluation : history) {
      ASSERT_GT(evaluation.id(), previous_id);
      previous_id = evaluation.id();
      ASSERT_EQ(evaluation.fval(), Sphere(AsSpan(evaluation.x())));
      if (!evaluation.known()) {
        ASSERT_EQ(evaluation.attributes().at("id").integer(), evaluation.id());
        ASSERT_EQ(evaluation.reports_size(), 2);
        ASSERT_EQ(evaluation.reports(1).value(), evaluation.id() + 2);
      }
      points.insert(points.end(), evaluation.x().begin(), evaluation.x().end());
      best = std::min(best, evaluation.fval());
    }
    ASSERT_EQ(session.result().fval(), best);
    for (const auto& [id, x] : simulation.acknowledged()) {
      ASSERT_EQ(std::ranges::count(history, id, &v1::Evaluation::id), 1);
    }
    ASSERT_EQ(simulation.rig().Progress().size(), kIterations + 2);
    if (!asynchronous && !adds) {
      ASSERT_EQ(points, PlainPoints(seed));
    }
  }
}

}  // namespace
}  // namespace volery::server
