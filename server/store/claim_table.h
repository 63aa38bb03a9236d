#ifndef VOLERY_SERVER_STORE_CLAIM_TABLE_H_
#define VOLERY_SERVER_STORE_CLAIM_TABLE_H_

#include <algorithm>
#include <cstdint>
#include <mutex>
#include <unordered_map>

#include "server/store/store.h"

namespace volery::server {

// The newest claim on each session that this process holds. Thread-safe.
class ClaimTable {
 public:
  void Add(const Claim& claim) {
    const std::lock_guard lock(mutex_);
    int64_t& fence = fences_[claim.serial];
    fence = std::max(fence, claim.fence);
  }

  // Leaves a newer claim on the same session alone.
  void Remove(const Claim& claim) {
    const std::lock_guard lock(mutex_);
    if (FenceOf(claim.serial) == claim.fence) fences_.erase(claim.serial);
  }

  void Clear() {
    const std::lock_guard lock(mutex_);
    fences_.clear();
  }

  bool Contains(const Claim& claim) {
    const std::lock_guard lock(mutex_);
    return FenceOf(claim.serial) == claim.fence;
  }

  bool IsClaimed(int64_t serial) {
    const std::lock_guard lock(mutex_);
    return fences_.contains(serial);
  }

 private:
  int64_t FenceOf(int64_t serial) const {
    const auto found = fences_.find(serial);
    return found == fences_.end() ? -1 : found->second;
  }

  std::mutex mutex_;
  std::unordered_map<int64_t, int64_t> fences_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_STORE_CLAIM_TABLE_H_
