// The Pareto archive and its hypervolume, against plain definitions.

#include "core/support/archive.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <numbers>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "core/pareto/hypervolume.h"
#include "core/pareto/pareto_archive.h"
#include "core/support/random.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace volery::core {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using Row = std::vector<double>;
using Rows = std::vector<Row>;

// Whole numbers below `levels` near a plane, so that fronts are large and ties
// are common.
Rows GridRows(size_t count, size_t objectives, int levels, Random& random) {
  Rows rows(count, Row(objectives));
  for (Row& row : rows) {
    for (double& v : row) v = static_cast<double>(random.Integer(levels));
    const double mean = std::reduce(row.begin() + 1, row.end()) /
                        static_cast<double>(objectives - 1);
    row[0] = std::max(
        0.0, levels - 1 - std::floor(mean + random.Uniform() * levels / 8));
  }
  return rows;
}

Row OnSphere(size_t objectives, Random& random) {
  Row row(objectives);
  for (double& v : row) v = std::abs(random.Normal());
  const double norm =
      std::sqrt(std::inner_product(row.begin(), row.end(), row.begin(), 0.0));
  for (double& v : row) v /= norm;
  return row;
}

bool NowhereWorse(const Row& a, const Row& b) {
  return std::ranges::equal(a, b, std::ranges::less_equal());
}

std::vector<int64_t> PlainFront(const Rows& rows) {
  std::vector<int64_t> ids;
  for (int64_t id = 0; id < rows.size(); ++id) {
    if (std::ranges::none_of(rows, [&](const Row& other) {
          return NowhereWorse(other, rows[id]) && other != rows[id];
        })) {
      ids.push_back(id);
    }
  }
  return ids;
}

// Counts the dominated cells of the grid.
double PlainVolume(const Rows& rows, int levels) {
  double volume = 0;
  for (Row cell(rows[0].size()); cell.back() < levels;) {
    volume += std::ranges::any_of(
        rows, [&](const Row& row) { return NowhereWorse(row, cell); });
    size_t k = 0;
    while (++cell[k] == levels && k + 1 < cell.size()) cell[k++] = 0;
  }
  return volume;
}

std::vector<int64_t> Ids(const ParetoArchive& front) {
  std::vector<int64_t> ids;
  for (const auto& [id, member] : front.members()) ids.push_back(id);
  return ids;
}

std::string Save(ParetoArchive& front) {
  Archive archive;
  front.Transfer(archive);
  return archive.TakeBytes();
}

void InsertRange(const Rows& rows, int64_t from, int64_t to,
                 ParetoArchive& front) {
  for (int64_t id = from; id < to; ++id) {
    front.Insert(id, Row{static_cast<double>(id)}, rows[id]);
    if (id % 7 == 0) front.Measure();
  }
}

TEST(ParetoArchive, IsThePlainFrontInAnyOrder) {
  Random random(1);
  for (const size_t objectives : {2, 3, 5, 10}) {
    for (const int levels : {3, 200}) {
      const Rows rows = GridRows(400, objectives, levels, random);
      ParetoArchive forward(1, objectives);
      ParetoArchive backward(1, objectives);
      for (int64_t id = 0; id < 400; ++id) {
        forward.Insert(id, Row{0}, rows[id]);
        backward.Insert(399 - id, Row{0}, rows[399 - id]);
        if (id < 399) continue;
        forward.Measure();
        backward.Measure();
      }
      EXPECT_EQ(Ids(forward), PlainFront(rows));
      EXPECT_EQ(forward.first_id(),
                std::ranges::min_element(rows) - rows.begin());
      EXPECT_EQ(backward.first_id(), forward.first_id());
      EXPECT_EQ(Save(forward), Save(backward));
    }
  }
}

TEST(ParetoArchive, PrefersTheLeastViolationAndIgnoresFailures) {
  ParetoArchive front(1, 2, Row{10, 10});
  EXPECT_FALSE(front.Insert(0, Row{0}, Row{0, std::nan("")}));
  front.Insert(1, Row{0}, Row{0, 0}, 2);
  front.Insert(2, Row{0}, Row{5, 6}, 1);
  front.Insert(3, Row{0}, Row{6, 5}, 1);
  front.Measure();
  EXPECT_THAT(Ids(front), ElementsAre(2, 3));
  EXPECT_EQ(front.hypervolume(), 0);
  front.Insert(4, Row{0}, Row{8, 8});
  front.Insert(5, Row{0}, Row{0, 0}, 1e-9);
  front.Insert(6, Row{0}, Row{1, std::numeric_limits<double>::infinity()});
  front.Measure();
  EXPECT_THAT(Ids(front), ElementsAre(4, 6));
  EXPECT_EQ(front.first_id(), 6);
  EXPECT_EQ(front.hypervolume(), 4);
}

TEST(ParetoArchive, HoldsALargeSortedFrontAndALargeTie) {
  ParetoArchive line(0, 2, Row{1e5, 1e5});
  ParetoArchive tie(0, 2);
  for (int id = 0; id < 100'000; ++id) {
    line.Insert(id, {}, Row{1.0 * id, 99'999.0 - id});
    line.Measure();
    tie.Insert(id, {}, Row{1, 1});
  }
  EXPECT_EQ(line.size(), 100'000);
  EXPECT_EQ(line.hypervolume(), 1e5 * (1e5 + 1) / 2);
  EXPECT_EQ(tie.size(), 100'000);
  line.Insert(100'000, {}, Row{1, 1});
  EXPECT_THAT(Ids(line), ElementsAre(0, 99'999, 100'000));
}

TEST(Hypervolume, CountsTheDominatedCells) {
  Random random(2);
  for (const auto& [objectives, levels] : {std::pair{2, 60}, {3, 14}, {5, 4}}) {
    const Rows rows = GridRows(150, objectives, levels, random);
    const Row reference(objectives, levels);
    const double expected = PlainVolume(rows, levels);
    Row table;
    for (const Row& row : rows)
      table.insert(table.end(), row.begin(), row.end());
    EXPECT_EQ(Hypervolume(table, reference), expected);

    ParetoArchive front(1, objectives, reference);
    InsertRange(rows, 0, 150, front);
    front.Measure();
    EXPECT_NEAR(front.hypervolume(), expected,
                objectives > 3 ? 0.03 * expected : 0);
  }
}

TEST(Hypervolume, EstimatesTenObjectivesOfAnyScale) {
  Random random(3);
  Row reference(10);
  for (int k = 0; k < 10; ++k) reference[k] = 1.1 * std::pow(10, k - 5);
  ParetoArchive front(0, 10, reference);
  Row table;
  for (int id = 0; id < 8; ++id) {
    Row row = OnSphere(10, random);
    for (int k = 0; k < 10; ++k) row[k] *= std::pow(10, k - 5);
    table.insert(table.end(), row.begin(), row.end());
    front.Insert(id, {}, row);
    front.Measure();
  }
  EXPECT_NEAR(front.hypervolume() / Hypervolume(table, reference), 1, 0.1);
}

TEST(Hypervolume, ApproachesThatOfTheSphere) {
  Random random(4);
  ParetoArchive front(0, 3, Row{1, 1, 1});
  for (int id = 0; id < 20'000; ++id) front.Insert(id, {}, OnSphere(3, random));
  front.Measure();
  EXPECT_NEAR(front.hypervolume(), 1 - std::numbers::pi / 6 - 0.004, 0.004);
}

TEST(Hypervolume, ChoosesAReferenceOnceAndIgnoresOutliers) {
  ParetoArchive front(0, 2);
  for (int id = 0; id < 9; ++id)
    front.Insert(id, {}, Row{1.0 * id, 80.0 - 10 * id});
  front.Measure();
  EXPECT_TRUE(front.reference().empty());
  front.Insert(9, {}, Row{1e9, 1e9});
  front.Measure();
  front.Insert(10, {}, Row{-5, 500});
  front.Measure();
  EXPECT_THAT(Row(front.reference().begin(), front.reference().end()),
              ElementsAre(DoubleNear(8.8, 1e-12), DoubleNear(88, 1e-12)));
}

TEST(ParetoArchive, ResumesExactlyAndSurvivesDamage) {
  Random random(5);
  for (const size_t objectives : {2, 3, 4}) {
    const Rows rows = GridRows(200, objectives, 50, random);
    ParetoArchive original(1, objectives);
    InsertRange(rows, 0, 100, original);
    const std::string bytes = Save(original);
    InsertRange(rows, 100, 200, original);
    for (int trial = 0; trial < 200; ++trial) {
      std::string damaged = bytes;
      if (trial > 0)
        damaged[random.Integer(std::min<size_t>(bytes.size(), 4000))] = '\xff';
      ParetoArchive loaded(1, objectives);
      Archive archive(damaged);
      loaded.Transfer(archive);
      if (archive.ok()) InsertRange(rows, 100, 200, loaded);
      if (trial == 0) {
        EXPECT_EQ(Save(loaded), Save(original));
      }
    }
  }
}

}  // namespace
}  // namespace volery::core
