#include "client/cpp/backlog.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <future>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "client/cpp/report_queue.h"

namespace volery::internal {
namespace {

constexpr int kVariables = 5;

// Every coordinate of a point is its id.
Rows HoldPoints(Backlog& backlog, int count) {
  v1::Batch batch;
  for (int id = 0; id < count; ++id) {
    batch.add_ids(id);
    for (int i = 0; i < kVariables; ++i) batch.add_points(id);
  }
  return backlog.Hold(batch);
}

Outcome OutcomeOf(int64_t id) {
  const auto value = static_cast<double>(id);
  return {.constraints = {value, value + 0.5},
          .failure = id % 7 == 0 ? std::string(id, 'x') + "!" : "",
          .fvals = {value, -value},
          .stopped = id % 11 == 0,
          .attributes = {{"id", id}}};
}

// Checks each point of a message against OutcomeOf, and appends its id.
void CheckResults(const v1::Results& results, std::vector<int64_t>& ids) {
  const int count = results.ids_size();
  ASSERT_EQ(results.values_size(), 2 * count);
  ASSERT_EQ(results.details_size(), count);
  int failures = 0;
  int stopped = 0;
  for (int i = 0; i < count; ++i) {
    const int64_t id = ids.emplace_back(results.ids(i));
    const Outcome expected = OutcomeOf(id);
    EXPECT_EQ(results.details(i).attributes().at("id").integer(), id);
    if (!expected.failure.empty()) {
      EXPECT_EQ(results.failures(failures++).reason(), expected.failure);
    } else if (expected.stopped) {
      EXPECT_EQ(results.stopped(stopped++), id);
    } else {
      EXPECT_EQ(results.values(2 * i + 1), expected.fvals[1]);
      EXPECT_EQ(results.constraints(2 * i + 1), expected.constraints[1]);
    }
  }
  EXPECT_EQ(results.failures_size(), failures);
  EXPECT_EQ(results.stopped_size(), stopped);
}

// Sends one parcel, and returns the ids that it answers.
std::vector<int64_t> SendParcel(Backlog& backlog, size_t limit) {
  v1::Start start;
  backlog.RestartWithParcel(limit, start);
  size_t bytes = start.ByteSizeLong();
  std::vector<int64_t> ids;
  while (const v1::OptimizeRequest* request = backlog.TakeUnsent()) {
    bytes += request->ByteSizeLong();
    CheckResults(request->results(), ids);
  }
  EXPECT_TRUE(ids.size() == 1 || bytes <= limit);
  const v1::Batch& held = start.held(0);
  EXPECT_TRUE(std::ranges::equal(held.ids(), ids));
  for (int i = 0; i < held.points_size(); ++i) {
    EXPECT_EQ(held.points(i), held.ids(i / kVariables));
  }
  return ids;
}

TEST(Backlog, ParcelsCarryEachResultWithItsOwnPointThroughCuts) {
  for (int seed = 0; seed < 20; ++seed) {
    std::mt19937 random(seed);
    Backlog backlog;
    backlog.set_value_count(2);
    const Rows all = HoldPoints(backlog, 200);
    std::vector<int> order;
    for (int row = 1; row < all.count; ++row) order.push_back(row);
    std::shuffle(order.begin() + 100, order.end(), random);
    std::map<int64_t, int> stored;
    size_t finished = 0;
    while (finished < order.size() || backlog.has_results()) {
      for (int i = 0; i < 60 && finished < order.size(); ++i) {
        const int row = order[finished++];
        backlog.Add({all.held, row}, OutcomeOf(row), std::nullopt);
      }
      const std::vector<int64_t> ids =
          SendParcel(backlog, 50 + random() % 1000);
      if (random() % 3 == 0) continue;  // The stream was cut.
      backlog.AcknowledgeAll();
      for (const int64_t id : ids) EXPECT_EQ(++stored[id], 1);
    }
    EXPECT_EQ(stored.size(), order.size());
    v1::Start start;
    backlog.Restart(start);
    EXPECT_TRUE(std::ranges::equal(start.held(0).ids(), std::vector{0}));
  }
}

std::vector<double> SendSteps(ReportQueue& reports, const Backlog& backlog) {
  std::vector<double> steps;
  while (const auto request = reports.TakeUnsent(backlog)) {
    steps.push_back(request->report().report().step());
  }
  return steps;
}

TEST(ReportQueue, AVerdictFindsItsReportAfterTheCurveIsRepeated) {
  Backlog backlog;
  const Rows row = HoldPoints(backlog, 1);
  ReportQueue reports;
  reports.ExpectVerdicts();
  std::future<bool> cut_off = reports.Add(row, 9, 1);
  EXPECT_EQ(SendSteps(reports, backlog), std::vector{1.0});
  reports.Restart();
  EXPECT_FALSE(cut_off.get());
  EXPECT_FALSE(reports.Add(row, 9, 2).get());

  reports.ExpectVerdicts();
  std::future<bool> last = reports.Add(row, 9, 3);
  EXPECT_EQ(SendSteps(reports, backlog), (std::vector{1.0, 2.0, 3.0}));
  v1::Verdict verdict;
  for (const bool stop : {false, false, true}) {
    verdict.set_stop(stop);
    reports.OnVerdict(verdict);
  }
  EXPECT_TRUE(last.get());
}

TEST(ReportQueue, AnInnerLoopsReportsAreThinned) {
  Backlog backlog;
  const Rows row = HoldPoints(backlog, 1);
  ReportQueue reports;
  for (int step = 0; step < 20'000; ++step) reports.Add(row, 0, step);
  const std::vector<double> steps = SendSteps(reports, backlog);
  EXPECT_EQ(steps.at(199), 199);
  EXPECT_GT(steps.back(), 20'000 / 1.01);
  EXPECT_LT(steps.size(), 200 + std::log(100) / std::log(1.01) + 1);
}

}  // namespace
}  // namespace volery::internal
