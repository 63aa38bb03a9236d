// The least that a method needs, and what the schedules then give it.

#include "core/algorithm.h"
#include "core/driver/schedule.h"
#include "core/space/domain.h"
#include "gtest/gtest.h"
#include "tests/core/harness.h"

namespace volery::core::test {
namespace {

// Draws points near the best that it has heard of.
class HillClimber final : public Method {
 public:
  explicit HillClimber(const Setting& setting)
      : domain_(setting.problem, setting.options.initial_swarm_span),
        width_(setting.problem.variables.size()),
        round_(*setting.options.parallelism),
        random_(setting.options.seed),
        center_(domain_.Center()) {}

  std::string_view name() const override { return "hill_climber"; }

  Proposal Propose(int most) override {
    tags_.resize(most == kRound ? round_ : most);
    points_.resize(tags_.size() * width_);
    for (size_t k = 0; k < tags_.size(); ++k) {
      tags_[k] = static_cast<int32_t>(proposed_++ % INT32_MAX);
      Vector x = center_;
      for (double& coordinate : x) coordinate += 0.03 * random_.Normal();
      domain_.Decode(x, std::span(points_).subspan(k * width_, width_));
    }
    return {tags_, points_};
  }

  void Observe(const Observation& observation) override {
    for (size_t k = 0; k < observation.outcomes.size(); ++k) {
      if (!IsBetter(observation.outcomes.scores[k], best_)) continue;
      best_ = observation.outcomes.scores[k];
      center_ = domain_.Encode(observation.points.subspan(k * width_, width_));
    }
  }

  void Transfer(Archive& archive) override {
    archive(random_, proposed_, std::span(center_), best_);
  }

 private:
  const Domain domain_;
  const size_t width_;
  const int round_;
  Random random_;
  uint64_t proposed_ = 0;
  Vector center_;
  Score best_;
  std::vector<int32_t> tags_;
  Vector points_;
};

// Returns the points, told one at a time and newest first.
std::vector<Numbers> Climb(bool asynchronous, bool reload) {
  const Problem problem = Box(2, -1, 3);
  const Options options = {.parallelism = 3};
  Ledger ledger;
  std::unique_ptr<Method> method;
  std::unique_ptr<Schedule> schedule;
  const auto make = [&] {
    method = std::make_unique<HillClimber>(Setting{problem, options});
    schedule = asynchronous ? MakeAsyncSchedule(*method, 2, 3, ledger)
                            : MakeRoundSchedule(*method, 2, ledger);
  };
  make();
  schedule->Start();
  std::vector<Numbers> points;
  while (points.size() < 150) {
    const int64_t id = schedule->WaitingIds().back();
    points.emplace_back(schedule->Point(id).begin(), schedule->Point(id).end());
    const Score score = {Sphere(points.back())};
    schedule->Accept(*schedule->Locate({&id, 1}), {{&score, 1}});
    if (schedule->complete()) schedule->Advance();
    if (!reload) continue;
    Archive saved;
    schedule->Transfer(saved);
    const std::string state = saved.TakeBytes();
    make();
    Archive loaded(state);
    schedule->Transfer(loaded);
    EXPECT_TRUE(loaded.ok());
  }
  return points;
}

TEST(NewMethod, RunsOnEitherScheduleAndResumes) {
  for (const bool asynchronous : {false, true}) {
    const std::vector<Numbers> points = Climb(asynchronous, /*reload=*/false);
    EXPECT_LT(Sphere(std::ranges::min(points, {}, Sphere)), 0.01);
    EXPECT_EQ(Climb(asynchronous, /*reload=*/true), points);
  }
}

}  // namespace
}  // namespace volery::core::test
