// The vectorized swarms against plain models and known distributions.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "core/methods/swarm/neighbor_draw.h"
#include "core/methods/swarm/neighborhood.h"
#include "core/support/portable_math.h"
#include "gtest/gtest.h"
#include "hwy/targets.h"
#include "tests/core/harness.h"
#include "tests/core/plain_swarm.h"

namespace volery::core::test {
namespace {

double Bowl(Point x) {
  double sum = 0;
  for (size_t i = 0; i < x.size(); ++i) {
    sum += (i + 1.0) * (x[i] - 0.3) * (x[i] - 0.3);
  }
  return sum;
}

// Flat in places, so that personal bests tie.
double Terraces(Point x) { return std::floor(Bowl(x) / 8); }

Problem SpaceFor(const Options& options, size_t nvars) {
  if (options.algorithm != Algorithm::kBinary) return Box(nvars, -2, 3);
  return {std::vector<Variable>(nvars, {0, 1, Kind::kBinary})};
}

void ForEachSimdTarget(const std::function<void()>& check) {
  for (int64_t targets = hwy::SupportedTargets(); targets != 0;
       targets &= targets - 1) {
    const int64_t target = targets & -targets;
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    hwy::GetChosenTarget().Update(target);
    check();
  }
  hwy::SetSupportedTargetsForTest(0);
  hwy::GetChosenTarget().Update(hwy::SupportedTargets());
}

// The model reflects in a loop and samples with the C library, which round
// otherwise. Everything else must agree bit for bit.
void ExpectAgreement(const Problem& problem, Options options,
                     const Objective& objective) {
  SCOPED_TRACE(Describe(options));
  options.noisy = true;
  options.function_tolerance = 0;
  Session session(problem, options, objective);
  session.Finish();
  // `noisy` only keeps the cache out of the way, so its race is of no interest.
  std::erase_if(session.reports, [](const Report& report) {
    return report.state == OptimValues::State::kHybrid;
  });
  ASSERT_EQ(session.reports.size(), options.max_iterations.value_or(0) + 2);
  session.reports.pop_back();
  const bool exact = options.algorithm != Algorithm::kBareBones &&
                     options.boundary != Boundary::kReflect;
  PlainSwarm model(problem, *ResolveOptions(problem, options));
  for (const Report& report : session.reports) {
    const double* x = report.swarm.data();
    const double* value = report.swarmfvals.data();
    for (const PlainSwarm::Particle& particle : model.particles()) {
      ASSERT_EQ(std::isnan(*value++), !particle.inside);
      for (const double expected : particle.x) {
        ASSERT_NEAR(*x++, expected, exact ? 0 : 1e-8)
            << "iteration " << report.iteration;
      }
    }
    if (&report != &session.reports.back()) model.Step(objective);
  }
}

TEST(Model, AdaptiveHasThePlainBitsOnEverySimdTarget) {
  ForEachSimdTarget([] {
    for (const size_t nvars : {1, 2, 7, 8, 15, 33}) {
      Problem problem = Box(nvars, -2, 3);
      if (nvars % 2 == 1) problem.variables[0].upper = 0.1;
      for (const auto objective : {Bowl, Terraces}) {
        ExpectAgreement(problem,
                        {.seed = nvars, .swarm_size = 13, .max_iterations = 25},
                        {objective});
      }
    }
  });
}

TEST(Model, LargeSwarmsHaveThePlainBitsToo) {
  ExpectAgreement(
      Box(2, -2, 3),
      {.swarm_size = 520, .min_neighbors_fraction = 0, .max_iterations = 1},
      {Bowl});
  ExpectAgreement(Box(2, -2, 3), {.swarm_size = 100, .max_iterations = 12},
                  {Bowl});
  ExpectAgreement(Box(53'000, -2, 3), {.swarm_size = 5, .max_iterations = 2},
                  {Bowl});
}

TEST(Model, EveryRuleFollowsItsFormula) {
  for (Options options : EverySwarm()) {
    options.max_iterations = 12;
    for (const int32_t size : {2, 11}) {
      options.swarm_size = size;
      ExpectAgreement(SpaceFor(options, size == 2 ? 3 : 9), options, {Bowl});
    }
  }
}

TEST(Model, EveryOptionOfARuleFollowsItsFormula) {
  for (Options options : std::vector<Options>{
           {.inertia_range = {0.4, 0.4}, .max_velocity = {0.25}},
           {.self_adjustment_weight = -0.5,
           .social_adjustment_weight = 3,
           .min_neighbors_fraction = 1,
           .initial_velocity = InitialVelocity::kZero},
           {.algorithm = Algorithm::kInertia, .inertia_range = {0.4, 0.9}},
           {.algorithm = Algorithm::kConstriction,
           .self_adjustment_weight = 2.8,
           .kappa = 0.8},
           {.algorithm = Algorithm::kFullyInformed,
           .neighbor_weights = NeighborWeights::kFitness},
           {.algorithm = Algorithm::kBinary, .max_velocity = {50}},
           // So fast that it bounces several times in one move.
           {.social_adjustment_weight = 9, .boundary = Boundary::kReflect}}) {
    options.swarm_size = 9;
    options.max_iterations = options.boundary ? 4 : 15;
    ExpectAgreement(SpaceFor(options, 5), options, {Bowl});
    ExpectAgreement(SpaceFor(options, 5), options, {Terraces});
  }
}

// When one of these fails, raise the algorithm's revision in
// its definition, and then record the new revision and digest here.
TEST(Revision, EachHasOneSequenceOfPointsOnEverySimdTarget) {
  struct Golden {
    Algorithm algorithm;
    int revision;
    uint64_t digest;
  };
  constexpr Golden kGolden[] = {
      {Algorithm::kAdaptive, 1, 0x34a6aff78cac467a},
      {Algorithm::kOriginal, 1, 0x53387283a3cf79c2},
      {Algorithm::kInertia, 1, 0x583b880ab0f5b7b0},
      {Algorithm::kConstriction, 1, 0x1cf1515cae31b9bc},
      {Algorithm::kBareBones, 1, 0x3cd57a3016264478},
      {Algorithm::kFullyInformed, 1, 0x2884f232e0ce2157},
      {Algorithm::kBinary, 1, 0x2a18c6205a68d2b0},
  };
  ForEachSimdTarget([&] {
    for (const Golden& golden : kGolden) {
      uint64_t digest = 0;
      for (Options options : EverySwarm()) {
        if (options.algorithm != golden.algorithm) continue;
        options.swarm_size = 7;
        options.max_iterations = 8;
        const bool mixed = options.boundary == Boundary::kReflect;
        Session session(mixed ? MixedSpace() : SpaceFor(options, 15), options,
                        {Bowl});
        session.Finish();
        digest = Mix(digest + session.Digest());
      }
      EXPECT_EQ(Revision(golden.algorithm) % 100, golden.revision);
      EXPECT_EQ(digest, golden.digest);
    }
  });
}

// How often each particle is the best of a subset of the others, counted over
// every subset, with ties shared out.
Numbers ExactShares(const std::vector<Score>& best, int mover, int neighbors) {
  Numbers shares(best.size());
  double subsets = 0;
  for (unsigned subset = 0; subset < 1U << best.size(); ++subset) {
    if (std::popcount(subset) != neighbors || (subset >> mover & 1) != 0) {
      continue;
    }
    std::vector<size_t> winners;
    for (size_t i = 0; i < best.size(); ++i) {
      if ((subset >> i & 1) == 0) continue;
      if (!winners.empty() && IsBetter(best[i], best[winners[0]])) {
        winners.clear();
      }
      if (winners.empty() || !IsBetter(best[winners[0]], best[i])) {
        winners.push_back(i);
      }
    }
    for (const size_t winner : winners) shares[winner] += 1.0 / winners.size();
    ++subsets;
  }
  for (double& share : shares) share /= subsets;
  return shares;
}

void ExpectFairDraws(const std::vector<Score>& best, int neighbors) {
  constexpr int kTrials = 10000;
  const int size = best.size();
  Particles particles(size, 1, neighbors);
  particles.best = best;
  NeighborDraw draw(size);
  std::vector<int32_t> movers(size), guides(size);
  std::iota(movers.begin(), movers.end(), 0);
  std::vector<Numbers> counts(size, Numbers(size));
  for (int trial = 0; trial < kTrials; ++trial) {
    draw.Choose(particles, neighbors, movers, guides.data());
    for (const int mover : movers) ++counts[mover][guides[mover]];
  }
  for (const int mover : movers) {
    const Numbers shares = ExactShares(best, mover, neighbors);
    for (const int guide : movers) {
      const double expected = shares[guide] * kTrials;
      EXPECT_NEAR(counts[mover][guide], expected, 5 * std::sqrt(expected))
          << mover << " follows " << guide << " among " << neighbors;
    }
  }
}

TEST(NeighborDraw, MatchesDrawingTheSubset) {
  for (const std::vector<Score>& best : std::vector<std::vector<Score>>{
           {{5}, {1}, {7}, {3}, {2}, {8}, {4}, {6}},
           {{2}, {1}, {2}, {1}, {3}, {1}, {2}, {kInfinity}},
           {{0}, {0}, {0}, {0}, {0}, {0}, {0}, {0}},
           {{}, {1, 2}, {9}, {}, {0, 2}, {5, 1}, {9}, {}}}) {
    for (const int neighbors : {1, 2, 4, 7}) ExpectFairDraws(best, neighbors);
  }
}

TEST(Topology, VonNeumannHasFourMutualNeighborsAtAnySize) {
  for (int32_t size = 2; size <= 101; ++size) {
    Particles particles(size, 1, 0);
    const auto neighborhood =
        MakeNeighborhood(particles, {.topology = Topology::kVonNeumann});
    std::set<std::pair<int, int>> links;
    for (int32_t i = 0; i < size; ++i) {
      for (const int32_t other : neighborhood->Neighbors(i)) {
        ASSERT_NE(other, i);
        links.emplace(i, other);
      }
    }
    ASSERT_EQ(links.size(), size * std::min(4, size - 1));
    for (const auto& [from, to] : links)
      ASSERT_TRUE(links.contains({to, from}));
  }
}

TEST(PortableMath, AgreesWithTheCLibrary) {
  Random random(1);
  for (int i = 0; i < 20000; ++i) {
    const double x = random.Uniform(-700, 700) * (i % 2 == 0 ? 1 : 1e-3);
    ASSERT_DOUBLE_EQ(Exp(x), std::exp(x));
    ASSERT_DOUBLE_EQ(Log(std::exp(x)), std::log(std::exp(x)));
  }
  EXPECT_EQ(Exp(-kInfinity), 0);
  EXPECT_EQ(Exp(kInfinity), kInfinity);
  EXPECT_EQ(Log(0), -kInfinity);
  EXPECT_DOUBLE_EQ(Log(5e-324), std::log(5e-324));
  EXPECT_TRUE(std::isnan(Log(-1)));
}

TEST(Random, NormalDrawsHaveTheNormalQuantiles) {
  Random random(1);
  Numbers draws(40000);
  for (double& draw : draws) draw = random.Normal();
  for (const double x : {-2.0, -0.5, 0.0, 1.0, 2.5}) {
    const double below =
        std::ranges::count_if(draws, [&](double draw) { return draw < x; });
    EXPECT_NEAR(below / draws.size(), std::erfc(-x / std::sqrt(2)) / 2, 0.01);
  }
}

}  // namespace
}  // namespace volery::core::test
