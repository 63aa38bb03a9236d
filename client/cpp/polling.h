// Decides whether to poll for a reply before sleeping.

#ifndef VOLERY_CLIENT_CPP_POLLING_H_
#define VOLERY_CLIENT_CPP_POLLING_H_

#include <algorithm>
#include <chrono>

namespace volery::internal {

// Waking a thread can take longer than the server takes for a small iteration,
// and polling spares that. But it wastes time on a slow server, and on a busy
// machine it keeps the server waiting. So it goes on only while nearly
// every wait is short, and otherwise rests, longer each time.
class Polling {
 public:
  static constexpr std::chrono::microseconds kTime{500};

  // Called once for each wait.
  bool ShouldPoll() {
    if (rest_ == 0) return true;
    --rest_;
    return false;
  }

  // Says whether a wait that polled was over within kTime.
  void Note(bool was_short) {
    credit_ =
        std::min(credit_ + (was_short ? 1 : -kCostOfLongWait), kFullCredit);
    if (credit_ == kFullCredit)
      next_rest_ = std::max(next_rest_ - 1, kLeastRest);
    if (credit_ > 0) return;
    credit_ = kFullCredit;
    rest_ = next_rest_;
    next_rest_ = std::min(2 * next_rest_, kMostRest);
  }

 private:
  static constexpr int kCostOfLongWait = 32;
  static constexpr int kFullCredit = 6 * kCostOfLongWait;
  // In waits.
  static constexpr int kLeastRest = 16;
  static constexpr int kMostRest = 2048;

  int credit_ = kFullCredit;
  int rest_ = 0;
  int next_rest_ = kLeastRest;
};

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_POLLING_H_
