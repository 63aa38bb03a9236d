// Intermediate values on their way to the server, and its verdicts on them.

#ifndef VOLERY_CLIENT_CPP_REPORT_QUEUE_H_
#define VOLERY_CLIENT_CPP_REPORT_QUEUE_H_

#include <cstddef>
#include <cstdint>
#include <deque>
#include <future>
#include <map>
#include <mutex>
#include <optional>

#include "client/cpp/backlog.h"
#include "volery/v1/service.pb.h"

namespace volery::internal {

// Keeps each report until its point's result is stored, since a new stream
// must repeat the whole curve. It does no I/O. Any thread may call Add; the
// rest is for the thread that has the Backlog.
class ReportQueue {
 public:
  // The future says whether to stop the point. Unless the server is there to
  // judge, it is false at once, so that no evaluation waits out an outage.
  std::future<bool> Add(const Rows& row, double value, double step);

  // The next message to write, which then counts as sent. One whose verdict is
  // awaited lets results go first, since the verdict depends on them.
  std::optional<v1::OptimizeRequest> TakeUnsent(const Backlog& backlog);
  void OnVerdict(const v1::Verdict& verdict);

  // A stream has attached to a session that stops evaluations early.
  void ExpectVerdicts();
  // The stream has ended: releases all who wait, and makes all reports unsent.
  void Restart();
  // Forgets the oldest reports, as far as their points' results are stored.
  void Prune();

 private:
  using Verdict = std::optional<std::promise<bool>>;  // Unset if none waits.

  struct Entry {
    bool IsNeeded() const {
      return wanted && !row.held->dropped && !row.held->stored[row.first];
    }

    Rows row;
    double value;
    double step;
    Verdict verdict;
    bool kept;           // Whether the server will store it.
    bool wanted = true;  // False once one that it will not store has been sent.
  };

  // What the server has kept of a point's reports.
  struct Curve {
    bool Keep(double step);

    int count = 0;
    double last_step = 0;
  };

  std::mutex mutex_;  // Guards the rest.
  std::deque<Entry> entries_;
  std::map<int64_t, Curve> curves_;
  size_t sent_ = 0;
  bool judging_ = false;
  std::deque<Verdict> awaited_;  // One for each sent report with no verdict.
};

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_REPORT_QUEUE_H_
