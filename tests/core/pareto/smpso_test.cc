// SMPSO against a plain model that shares only its generator.

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include "core/support/random.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/core/pareto/runs.h"

namespace volery::core {
namespace {

struct Solution {
  Row x;
  Row f;
};

bool NowhereWorse(const Solution& a, const Solution& b) {
  return std::ranges::equal(a.f, b.f, std::ranges::less_equal());
}

Row Crowding(const std::vector<Solution>& set) {
  Row distance(set.size());
  for (size_t k = 0; k < set[0].f.size(); ++k) {
    std::vector<size_t> order(set.size());
    std::iota(order.begin(), order.end(), 0);
    const auto f = [&](size_t i) { return set[i].f[k]; };
    std::ranges::stable_sort(order, {}, f);
    const double range = f(order.back()) - f(order[0]);
    if (range == 0) continue;
    distance[order[0]] = distance[order.back()] = kInfinity;
    for (size_t i = 1; i + 1 < order.size(); ++i) {
      distance[order[i]] += (f(order[i + 1]) - f(order[i - 1])) / range;
    }
  }
  return distance;
}

// On the unit box.
class PlainSmpso {
 public:
  PlainSmpso(const Task& task, uint64_t seed)
      : task_(task), n_(task.problem.variables.size()), random_(seed) {
    for (Solution& particle : swarm_) {
      for (size_t j = 0; j < n_; ++j) particle.x.push_back(random_.Uniform());
    }
    velocities_.assign(swarm_.size(), Row(n_));
  }

  const std::vector<Solution>& swarm() const { return swarm_; }
  int thinned() const { return thinned_; }

  void Iterate() {
    for (Solution& particle : swarm_) {
      particle.f = task_.values(particle.x);
      Archive(particle);
    }
    if (bests_.empty()) bests_ = swarm_;
    const Row crowding = Crowding(leaders_);
    for (size_t i = 0; i < swarm_.size(); ++i) {
      if (!NowhereWorse(bests_[i], swarm_[i]) || bests_[i].f == swarm_[i].f) {
        bests_[i] = swarm_[i];
      }
      const size_t a = random_.Integer(leaders_.size());
      const size_t b = random_.Integer(leaders_.size());
      Fly(swarm_[i].x, velocities_[i], bests_[i].x,
          leaders_[crowding[a] >= crowding[b] ? a : b].x);
      if (i % 6 == 0) Mutate(swarm_[i].x);
    }
  }

 private:
  void Archive(const Solution& solution) {
    for (const Solution& leader : leaders_) {
      if (NowhereWorse(leader, solution)) return;
    }
    std::erase_if(leaders_,
                  [&](const Solution& s) { return NowhereWorse(solution, s); });
    leaders_.push_back(solution);
    if (leaders_.size() <= 100) return;
    const Row crowding = Crowding(leaders_);
    const auto last = std::min_element(crowding.rbegin(), crowding.rend());
    leaders_.erase(leaders_.begin() + (crowding.rend() - last - 1));
    ++thinned_;
  }

  void Fly(Row& x, Row& v, const Row& best, const Row& leader) {
    const double c1 = 1.5 + random_.Uniform();
    const double c2 = 1.5 + random_.Uniform();
    const double r1 = random_.Uniform();
    const double r2 = random_.Uniform();
    const double phi = c1 + c2;
    const double chi =
        phi > 4 ? 2 / (2 - phi - std::sqrt(phi * phi - 4 * phi)) : 1;
    for (size_t j = 0; j < n_; ++j) {
      v[j] = chi * (0.1 * v[j] + c1 * r1 * (best[j] - x[j]) +
                    c2 * r2 * (leader[j] - x[j]));
      v[j] = std::clamp(v[j], -0.5, 0.5);
      x[j] += v[j];
      if (x[j] < 0 || x[j] > 1) v[j] = -v[j];
      x[j] = std::clamp(x[j], 0.0, 1.0);
    }
  }

  void Mutate(Row& x) {
    for (double& y : x) {
      if (random_.Integer(n_) != 0) continue;
      const double u = random_.Uniform();
      y += u < 0.5
               ? std::pow(2 * u + (1 - 2 * u) * std::pow(1 - y, 21), 1 / 21.0) -
                     1
               : 1 - std::pow(2 * (1 - u) + (2 * u - 1) * std::pow(y, 21),
                              1 / 21.0);
      y = std::clamp(y, 0.0, 1.0);
    }
  }

  const Task& task_;
  const size_t n_;
  Random random_;
  std::vector<Solution> swarm_ = std::vector<Solution>(100);
  std::vector<Solution> bests_;
  std::vector<Row> velocities_;
  std::vector<Solution> leaders_;
  int thinned_ = 0;
};

// Squared distances from points inside the box, which give no ties for rounding
// errors to break.
Task Distances(size_t objectives) {
  return {UnitBox(4, objectives), [objectives](Point x) {
            Row values(objectives);
            for (size_t k = 0; k < objectives; ++k) {
              for (size_t j = 0; j < x.size(); ++j) {
                values[k] += std::pow(x[j] - (j == k ? 0.8 : 0.3), 2);
              }
            }
            return values;
          }};
}

TEST(Smpso, IsTheDefaultAndFollowsThePlainModel) {
  for (const size_t objectives : {2, 3}) {
    const Task task = Distances(objectives);
    const auto solver = Start(task, {.seed = 7, .max_iterations = 15});
    const std::vector<Row> history = Finish(task, *solver);
    ASSERT_EQ(history.size(), 1600);
    PlainSmpso model(task, 7);
    for (size_t i = 0; i < history.size(); ++i) {
      if (i > 0 && i % 100 == 0) model.Iterate();
      ASSERT_THAT(history[i], testing::Pointwise(testing::DoubleNear(1e-9),
                                                 model.swarm()[i % 100].x))
          << "point " << i << " of " << objectives << " objectives";
    }
    EXPECT_GT(model.thinned(), 0);
  }
}

}  // namespace
}  // namespace volery::core
