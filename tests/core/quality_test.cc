// What the swarms find, against published figures and known optima.

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "gtest/gtest.h"
#include "tests/core/harness.h"

namespace volery::core::test {
namespace {

using std::numbers::pi;

std::vector<Result> OverSeeds(int seeds, const Problem& problem,
                              Options options, const Objective& objective) {
  std::vector<Result> results;
  for (options.seed = 0; options.seed < seeds; ++options.seed) {
    results.push_back(Solve(problem, options, objective));
  }
  return results;
}

template <typename T>
T Median(std::vector<Result> results, T Result::*field) {
  std::ranges::sort(results, {}, field);
  return results[results.size() / 2].*field;
}

// The share of runs that end feasible and within `margin` of the optimum.
double ShareNear(const std::vector<Result>& results, double optimum,
                 double margin) {
  const double near = std::ranges::count_if(results, [&](const Result& result) {
    return result.feasible && std::abs(result.fval - optimum) <= margin;
  });
  return near / results.size();
}

bool IsBetween(double value, double least, double most) {
  return value >= least && value <= most;
}

// The ranges in these tests are the 10th and 90th percentiles of a NumPy model
// of `adaptive` over 100 seeds.

TEST(Reference, RootOfTheSpectralNorm) {
  const auto results = OverSeeds(
      15, Box(12, -kInfinity, kInfinity), {}, {[](Point point) {
        const double* x = point.data();
        double a = 0, b = 0, c = 0;
        for (int i = 0; i < 12; i += 2) {
          a += x[i] * x[i];
          b += x[i] * x[i + 1];
          c += x[i + 1] * x[i + 1];
        }
        const double eigenvalue = (a + c) / 2 + std::hypot((a - c) / 2, b);
        return std::sqrt(std::sqrt(eigenvalue));
      }});
  EXPECT_PRED3(IsBetween, Median(results, &Result::fval), 4.4e-7, 9.6e-7);
  EXPECT_PRED3(IsBetween, Median(results, &Result::iterations), 345, 381);
}

TEST(Reference, Rastrigin) {
  const auto results = OverSeeds(
      51, Box(2, -kInfinity, kInfinity), {}, {[](Point x) {
        return 20 + Sphere(x) -
               10 * (std::cos(2 * pi * x[0]) + std::cos(2 * pi * x[1]));
      }});
  EXPECT_LT(Median(results, &Result::fval), 1e-9);
  EXPECT_PRED3(IsBetween, Median(results, &Result::iterations), 61, 90);
}

TEST(Reference, PairsOfRosenbrock) {
  const auto results = OverSeeds(
      21, Box(4, -10, 10), {},
      {[](Point x) { return Rosenbrock(x.first(2)) + Rosenbrock(x.last(2)); }});
  EXPECT_PRED3(IsBetween, Median(results, &Result::fval), 2e-6, 3e-3);
}

TEST(Reference, Sphere) {
  const auto results = OverSeeds(21, Box(10, -5, 5), {}, {Sphere});
  EXPECT_PRED3(IsBetween, Median(results, &Result::fval), 1e-9, 5e-8);
  EXPECT_PRED3(IsBetween, Median(results, &Result::iterations), 88, 104);
}

// Two examples from MathWorks' guide to `particleswarm`.

TEST(Published, TiltedGaussian) {
  const auto results =
      OverSeeds(21, {{{-10, 15}, {-15, 20}}}, {},
                {[](Point x) { return x[0] * std::exp(-Sphere(x)); }});
  const auto found = std::ranges::count_if(results, [](const Result& result) {
    return std::hypot(result.x[0] + 0.7071, result.x[1]) < 1e-3;
  });
  EXPECT_GE(found, 18);
}

TEST(Published, DeJongsFifthFunction) {
  const auto results = OverSeeds(
      21, Box(2, -50, 50), {.swarm_size = 100}, {[](Point x) {
        double sum = 0.002;
        for (int i = 0; i < 25; ++i) {
          const auto [row, column] = std::div(i, 5);
          const double a = x[0] - 16 * (column - 2), b = x[1] - 16 * (row - 2);
          sum += 1 / (i + 1 + a * a * a * a * a * a + b * b * b * b * b * b);
        }
        return 1 / sum;
      }});
  EXPECT_GE(ShareNear(results, 0.9980, 1e-4), 0.8);
}

TEST(Quality, EverySwarmClosesInOnABowlInBothUpdateModes) {
  for (int algorithm = 1; algorithm <= 6; ++algorithm) {
    for (const Update update : {Update::kSynchronous, Update::kAsynchronous}) {
      Session session(Box(3, -5, 8),
                      {.algorithm = Algorithm{algorithm}, .update = update},
                      {Sphere});
      // With no damping, `original` keeps circling the optimum.
      EXPECT_LT(session.FinishInPieces(1).fval, algorithm == 2 ? 1e-2 : 1e-6)
          << Describe(session.options);
    }
  }
}

TEST(Quality, BinarySwarmSolvesAKnapsack) {
  constexpr int kItems = 25;
  constexpr int kCapacity = 280;
  Random random(7);
  Numbers weights, worths, table(kCapacity + 1);
  for (int item = 0; item < kItems; ++item) {
    const int weight = 5 + random.Integer(40);
    weights.push_back(weight);
    worths.push_back(10 + random.Integer(90));
    for (int room = kCapacity; room >= weight; --room) {
      table[room] = std::max(table[room], table[room - weight] + worths.back());
    }
  }
  const auto total = [](const Numbers& each, Point x) {
    double sum = 0;
    for (int item = 0; item < kItems; ++item) sum += each[item] * x[item];
    return sum;
  };
  const auto results = OverSeeds(
      10, {std::vector<Variable>(kItems, {.kind = Kind::kBinary}), true},
      {.algorithm = Algorithm::kBinary, .maximize = true},
      {[&](Point x) { return total(worths, x); },
       [&](Point x) { return Numbers{total(weights, x) - kCapacity}; }});
  EXPECT_GE(ShareNear(results, table[kCapacity], 0), 0.8);
}

// With the default options, in most seeds.
void ExpectWithinOnePercent(const Problem& problem, const Objective& objective,
                            double optimum) {
  const auto results = OverSeeds(15, problem, {}, objective);
  EXPECT_GT(ShareNear(results, optimum, std::abs(optimum) / 100), 0.6);
}

TEST(Engineering, WeldedBeam) {
  const auto cost = [](Point x) {
    return 1.10471 * x[0] * x[0] * x[1] + 0.04811 * x[2] * x[3] * (14 + x[1]);
  };
  const auto constraints = [](Point x) {
    const double h = x[0], l = x[1], t = x[2], b = x[3];
    const double load = 6000, length = 14, young = 30e6, shear = 12e6;
    const double radius = std::hypot(l, h + t) / 2;
    const double polar =
        2 * std::sqrt(2) * h * l * (l * l / 12 + (h + t) * (h + t) / 4);
    const double direct = load / (std::sqrt(2) * h * l);
    const double torsion = load * (length + l / 2) * radius / polar;
    const double stress = std::sqrt(direct * direct + torsion * torsion +
                                    direct * torsion * l / radius);
    const double buckling =
        4.013 * young * t * b * b * b / 6 / (length * length) *
        (1 - t / (2 * length) * std::sqrt(young / (4 * shear)));
    return Numbers{
        stress - 13600,
        6 * load * length / (b * t * t) - 30000,
        h - b,
        0.10471 * h * h + 0.04811 * t * b * (14 + l) - 5,
        0.125 - h,
        4 * load * length * length * length / (young * t * t * t * b) - 0.25,
        load - buckling};
  };
  ExpectWithinOnePercent({{{0.1, 2}, {0.1, 10}, {0.1, 10}, {0.1, 2}}, true},
                         {cost, constraints}, 1.724852);
}

TEST(Engineering, PressureVessel) {
  // The two thicknesses come in sixteenths of an inch.
  const auto cost = [](Point x) {
    const double shell = x[0] / 16, head = x[1] / 16, r = x[2], l = x[3];
    return 0.6224 * shell * r * l + 1.7781 * head * r * r +
           3.1661 * shell * shell * l + 19.84 * shell * shell * r;
  };
  const auto constraints = [](Point x) {
    const double r = x[2];
    return Numbers{0.0193 * r - x[0] / 16, 0.00954 * r - x[1] / 16,
                   1296000 - pi * r * r * (x[3] + 4 * r / 3)};
  };
  const Variable sixteenths = {1, 99, Kind::kInteger};
  ExpectWithinOnePercent({{sixteenths, sixteenths, {10, 200}, {10, 200}}, true},
                         {cost, constraints}, 6059.714);
}

// The optima follow from Lagrange's conditions.
TEST(Equalities, ASwarmTravelsAlongThemToTheOptimum) {
  const auto sum = [](Point x) { return std::reduce(x.begin(), x.end()); };
  ExpectWithinOnePercent(
      {Box(3, -5, 5).variables, true},
      {.value = Sphere,
       .equalities = [&](Point x) { return Numbers{sum(x) - 3}; }},
      3);
  ExpectWithinOnePercent(
      {Box(4, -3, 3).variables, true},
      {.value = sum,
       .equalities = [](Point x) { return Numbers{Sphere(x) - 1}; }},
      -2);
}

TEST(Engineering, G06) {
  const auto cost = [](Point x) {
    return std::pow(x[0] - 10, 3) + std::pow(x[1] - 20, 3);
  };
  const auto constraints = [](Point x) {
    return Numbers{100 - Sphere(Numbers{x[0] - 5, x[1] - 5}),
                   Sphere(Numbers{x[0] - 6, x[1] - 5}) - 82.81};
  };
  ExpectWithinOnePercent({{{13, 100}, {0, 100}}, true}, {cost, constraints},
                         -6961.81388);
}

}  // namespace
}  // namespace volery::core::test
