// Decides which points wait for values, and when an iteration is over.

#ifndef VOLERY_CORE_DRIVER_SCHEDULE_H_
#define VOLERY_CORE_DRIVER_SCHEDULE_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/driver/ledger.h"
#include "core/method.h"
#include "core/support/archive.h"
#include "volery/core/solver.h"

namespace volery::core {

// Every waiting point is a row of the schedule's. A schedule gives out no
// more ids than the ledger's budget allows, and none for points that its cache
// knows.
class Schedule {
 public:
  static constexpr int32_t kNoRow = -1;

  // What an iteration looked like.
  struct View {
    std::span<const double> points;
    std::span<const Score> scores;
    double mean;  // Of its values, without failures.
  };

  virtual ~Schedule() = default;

  // Asks for the first points. Not for a schedule that is to be loaded.
  virtual void Start() = 0;

  // See ResumableSolver.
  Batch Ask();
  std::vector<int64_t> WaitingIds() const;
  std::span<const double> Point(int64_t id) const {
    const int32_t row = RowOf(id);
    return row == kNoRow ? std::span<const double>() : Row(row);
  }
  virtual std::span<const double> Points(
      std::span<const int64_t> /*ids*/) const {
    return {};
  }
  int64_t waiting() const { return waiting_; }

  // The row of each id, for the next Accept. Fails if an id is not waiting or
  // is repeated.
  virtual absl::StatusOr<std::span<const int32_t>> Locate(
      std::span<const int64_t> ids);

  // Takes the outcomes of located rows, which the ledger has already counted.
  virtual void Accept(std::span<const int32_t> rows,
                      const Outcomes& outcomes) = 0;

  // Whether the iteration is over, so that view() and Advance() may be called.
  virtual bool complete() const = 0;
  virtual View view() const = 0;
  // Begins the next iteration, which may be complete at once.
  virtual void Advance() = 0;
  // Makes no more points. Those that wait are still accepted.
  virtual void Close() {}
  // Undoes Close, and asks for the points that there was no allowance for.
  virtual void Reopen() = 0;
  // Whether the open iteration lacks such points.
  virtual bool cut_short() const { return false; }

  // See ResumableSolver.
  virtual int32_t parallelism() const { return 0; }
  virtual void SetParallelism(int32_t /*parallelism*/) {}

  // Includes the method, and excludes the ledger, which must be loaded first.
  virtual void Transfer(Archive& archive) = 0;

 protected:
  Schedule(Method& method, size_t width, Ledger& ledger)
      : method_(method), width_(width), ledger_(ledger) {}

  // The row of a waiting point, or kNoRow.
  virtual int32_t RowOf(int64_t id) const = 0;
  // Appends the waiting ids, ascending.
  virtual void ListWaiting(std::vector<int64_t>& ids) const = 0;
  // All waiting points, if they are at hand with no copying.
  virtual std::optional<Batch> InPlace() const { return std::nullopt; }

  std::span<const double> Row(int32_t row) const {
    return points_.subspan(row * width_, width_);
  }
  size_t row_count() const { return points_.size() / width_; }
  bool IsSkipped(int32_t row) const {
    const std::span<const uint8_t> skipped = method_.skipped();
    return !skipped.empty() && skipped[row] != 0;
  }

  Method& method_;
  const size_t width_;
  Ledger& ledger_;
  std::span<const double> points_;  // Of all rows.
  int64_t waiting_ = 0;

 private:
  std::vector<int64_t> asked_ids_;
  std::vector<double> asked_points_;
  std::vector<int32_t> located_;
  std::vector<uint8_t> seen_;
};

// A round is an iteration. All arguments must outlive the schedule.
std::unique_ptr<Schedule> MakeRoundSchedule(Method& method, size_t width,
                                            Ledger& ledger);

// The method hears each value at once, and replaces its point. So many points
// wait as it has rows(), or else `parallelism`.
std::unique_ptr<Schedule> MakeAsyncSchedule(Method& method, size_t width,
                                            int32_t parallelism,
                                            Ledger& ledger);

// The mean of finished values; NaN if there are none.
struct Mean {
  void Add(const Score& score) {
    if (!score.finished()) return;
    sum += score.value;
    ++count;
  }
  double value() const { return count > 0 ? sum / count : Score().value; }

  double sum = 0;
  int64_t count = 0;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_SCHEDULE_H_
