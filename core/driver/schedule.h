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
#include "core/driver/grader.h"
#include "core/driver/ledger.h"
#include "core/stage.h"
#include "core/support/archive.h"
#include "volery/core/solver.h"

namespace volery::core {

class Swarm;

// Every waiting point is a row of its stage's round. A schedule gives out no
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
  virtual void Accept(std::span<const int32_t> rows, const Outcomes& outcomes,
                      Widths widths) = 0;

  // Whether the iteration is over, so that view() and Advance() may be called.
  virtual bool complete() const = 0;
  virtual View view() const = 0;
  // Begins the next iteration, which may be complete at once.
  virtual void Advance() = 0;
  // Makes no more points. Those that wait are still accepted.
  virtual void Close() {}

  // Includes the stage, and excludes the ledger, which must be loaded first.
  virtual void Transfer(Archive& archive) = 0;

 protected:
  Schedule(size_t width, Ledger& ledger) : width_(width), ledger_(ledger) {}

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

  const size_t width_;
  Ledger& ledger_;
  std::span<const double> points_;  // The stage's round.
  int64_t waiting_ = 0;

 private:
  std::vector<int64_t> asked_ids_;
  std::vector<double> asked_points_;
  std::vector<int32_t> located_;
  std::vector<uint8_t> seen_;
};

// A round is an iteration. Rows flagged in `skipped`, which may be empty, are
// not evaluated. All arguments must outlive the schedule.
std::unique_ptr<Schedule> MakeRoundSchedule(Stage& stage,
                                            std::span<const uint8_t> skipped,
                                            size_t width, Ledger& ledger);

// A particle moves as soon as its value is in; see docs/options.md.
std::unique_ptr<Schedule> MakeAsyncSchedule(Swarm& swarm, size_t width,
                                            Ledger& ledger);

// The mean of values without failures; NaN if there are none.
struct Mean {
  void Add(const Score& score) {
    if (score.failed()) return;
    sum += score.value;
    ++count;
  }
  double value() const { return count > 0 ? sum / count : Score().value; }

  double sum = 0;
  int64_t count = 0;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_SCHEDULE_H_
