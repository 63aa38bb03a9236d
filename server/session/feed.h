// The progress that one stream has yet to be sent.

#ifndef VOLERY_SERVER_SESSION_FEED_H_
#define VOLERY_SERVER_SESSION_FEED_H_

#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

#include "volery/v1/session.pb.h"

namespace volery::server {

// The rows of an iteration's swarm, which all streams that want them share.
struct Swarm {
  std::vector<double> points;
  std::vector<double> values;
};

// A bounded queue: a reader that falls behind misses the oldest reports.
class Feed {
 public:
  // Keeps at most `max_bytes`, but always the newest two reports, since the
  // last iteration and `done` come together.
  explicit Feed(int64_t max_bytes) : max_bytes_(max_bytes) {}

  bool empty() const { return reports_.empty(); }

  // `swarm` may be null.
  void Push(const v1::OptimValues& values, std::shared_ptr<const Swarm> swarm);

  // Takes the next report, or the next part of one that is too large for a
  // message. The feed must not be empty.
  void Pop(v1::OptimValues& out);

 private:
  struct Report {
    v1::OptimValues values;
    std::shared_ptr<const Swarm> swarm;
    int64_t bytes = 0;
    size_t rows_sent = 0;
  };

  // Moves as many rows of the swarm as fit; returns whether any are left.
  static bool TakeRows(Report& report, v1::OptimValues& out);

  int64_t max_bytes_;
  int64_t bytes_ = 0;
  std::deque<Report> reports_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_FEED_H_
