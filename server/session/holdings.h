// The points that one worker has yet to answer.

#ifndef VOLERY_SERVER_SESSION_HOLDINGS_H_
#define VOLERY_SERVER_SESSION_HOLDINGS_H_

#include <algorithm>
#include <cstdint>
#include <vector>

#include "absl/time/time.h"

namespace volery::server {

struct Hold {
  int64_t id = 0;
  absl::Time since;
  // The id came from an earlier stream with a point that is not the run's.
  bool stale = false;
  // It came from an earlier stream, so `since` is not when it was handed out.
  bool carried = false;
  bool answered = false;
};

// A vector in order of id, since ids mostly come and go in that order.
class Holdings {
 public:
  auto begin() const { return holds_.begin(); }
  auto end() const { return holds_.end(); }
  bool empty() const { return holds_.empty(); }
  int64_t size() const { return holds_.size(); }

  const Hold* Find(int64_t id) const {
    if (empty() || id > holds_.back().id) return nullptr;
    // Where it is if the ids before it are consecutive.
    const uint64_t guess = static_cast<uint64_t>(id) - holds_.front().id;
    if (guess < holds_.size() && holds_[guess].id == id) return &holds_[guess];
    const auto found = std::ranges::lower_bound(holds_, id, {}, &Hold::id);
    return found->id == id ? &*found : nullptr;
  }
  Hold* Find(int64_t id) {
    return const_cast<Hold*>(static_cast<const Holdings*>(this)->Find(id));
  }

  // Adds holds whose ids are distinct and new.
  void Add(const std::vector<Hold>& more) {
    holds_.insert(holds_.end(), more.begin(), more.end());
    if (!std::ranges::is_sorted(holds_, {}, &Hold::id)) {
      std::ranges::sort(holds_, {}, &Hold::id);
    }
  }

  void DropAnswered() {
    std::erase_if(holds_, [](const Hold& hold) { return hold.answered; });
  }

 private:
  std::vector<Hold> holds_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_HOLDINGS_H_
