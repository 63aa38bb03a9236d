// The points that a user has asked to have evaluated.

#ifndef VOLERY_CORE_DRIVER_POINT_QUEUE_H_
#define VOLERY_CORE_DRIVER_POINT_QUEUE_H_

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "core/driver/ledger.h"
#include "core/support/archive.h"

namespace volery::core {

// Keeps `queued` in the ledger, which must outlive it, up to date.
class PointQueue {
 public:
  PointQueue(size_t width, Ledger& ledger) : width_(width), ledger_(ledger) {}

  // Whether no point waits for its value.
  bool empty() const { return waiting_.empty(); }
  const std::map<int64_t, std::vector<double>>& waiting() const {
    return waiting_;
  }
  // A waiting point, or an empty span.
  std::span<const double> Point(int64_t id) const;

  // Adds row-major points to the backlog.
  void Push(std::span<const double> points);
  // Gives ids to as much of the backlog as the allowance has room for beside so
  // many other waiting points, and returns them. Cached points are dropped.
  std::vector<int64_t> Release(int64_t others);
  void Remove(int64_t id);

  void Transfer(Archive& archive, const Problem& problem);

 private:
  const size_t width_;
  Ledger& ledger_;
  std::vector<double> backlog_;
  std::map<int64_t, std::vector<double>> waiting_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_POINT_QUEUE_H_
