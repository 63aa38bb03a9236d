// Drives a session through seeded schedules of loss, delay, duplication and
// restart, and checks that every point counts exactly once.

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <map>
#include <random>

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

class Simulation {
 public:
  Simulation(int seed, bool asynchronous)
      : random_(seed),
        rig_(absl::StrCat("seed: ", seed, " swarm_size: ", kSwarmSize,
                          " max_iterations: ", kIterations,
                          " max_attempts: 1000",
                          asynchronous ? " update: UPDATE_ASYNCHRONOUS" : "")),
        workers_(1 + Draw(4)) {}

  Rig& rig() { return rig_; }
  const Points& acknowledged() const { return acknowledged_; }

  // Returns whether the run ended.
  bool Run() {
    for (int step = 0; step < 100'000 && !rig_.session().ended(); ++step) {
      Worker& worker = workers_[Draw(workers_.size())];
      if (!worker.member) {
        Connect(worker);
      } else if (Draw(16) == 0) {
        Disturb(worker);
      } else {
        Advance(worker);
      }
    }
    return rig_.session().ended();
  }

 private:
  int Draw(size_t count) { return random_() % count; }

  void Connect(Worker& worker) {
    v1::Start start;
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
      worker.outbound.push_back(Answer(ToBatch(done)));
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
    Simulation simulation(seed, asynchronous);
    ASSERT_TRUE(simulation.Run());
    const v1::Session session = simulation.rig().session().Describe();
    const auto history = simulation.rig().History(/*page_size=*/1 + seed % 9);

    ASSERT_EQ(history.size(), session.result().funccount());
    ASSERT_GE(history.size(), kSwarmSize * (kIterations + 1));
    ASSERT_EQ(session.notices_size(), 0);
    std::vector<double> points;
    double best = history[0].fval();
    int64_t previous_id = -1;
    for (const v1::Evaluation& evaluation : history) {
      ASSERT_GT(evaluation.id(), previous_id);
      previous_id = evaluation.id();
      ASSERT_EQ(evaluation.fval(), Sphere(AsSpan(evaluation.x())));
      points.insert(points.end(), evaluation.x().begin(), evaluation.x().end());
      best = std::min(best, evaluation.fval());
    }
    ASSERT_EQ(session.result().fval(), best);
    for (const auto& [id, x] : simulation.acknowledged()) {
      ASSERT_EQ(std::ranges::count(history, id, &v1::Evaluation::id), 1);
    }
    ASSERT_EQ(simulation.rig().Progress().size(), kIterations + 2);
    if (!asynchronous) {
      ASSERT_EQ(points, PlainPoints(seed));
    }
  }
}

}  // namespace
}  // namespace volery::server
