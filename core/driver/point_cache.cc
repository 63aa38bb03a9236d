#include "core/driver/point_cache.h"

#include <bit>

#include "core/support/random.h"

namespace volery::core {

PointCache::Lookup PointCache::FindOrAdd(std::span<const double> point,
                                         bool add) {
  Digest digest = {1, 2};
  for (const double value : point) {
    // Adding 0 turns -0 into 0.
    const auto bits = std::bit_cast<uint64_t>(value + 0.0);
    digest = {Mix(digest.low ^ bits), Mix(digest.high + std::rotl(bits, 32))};
  }
  if (const auto found = entries_.find(digest); found != entries_.end()) {
    return {found->second, true};
  }
  if (!add || digests_.size() >= kCapacity) return {};
  const int32_t entry = digests_.size();
  entries_.emplace(digest, entry);
  digests_.push_back(digest);
  is_set_.push_back(0);
  table_.Resize(digests_.size());
  return {entry, false};
}

void PointCache::Remember(std::span<const double> points,
                          const Outcomes& outcomes) {
  for (size_t row = 0; row < outcomes.size(); ++row) {
    const size_t width = points.size() / outcomes.size();
    Set(FindOrAdd(points.subspan(row * width, width), true).entry, outcomes,
        row);
  }
}

void PointCache::Set(int32_t entry, const Outcomes& source, size_t source_row) {
  if (entry == kNoEntry || is_set(entry)) return;
  table_.Set(entry, source, source_row);
  is_set_[entry] = 1;
  ++set_count_;
}

void PointCache::Transfer(Archive& archive) {
  archive(digests_, is_set_);
  table_.Transfer(archive);
  if (!archive.loading() ||
      !archive.Require(digests_.size() == is_set_.size() &&
                       digests_.size() == table_.size())) {
    return;
  }
  entries_.clear();
  entries_.reserve(digests_.size());
  set_count_ = 0;
  for (int32_t entry = 0; entry < std::ssize(digests_); ++entry) {
    entries_.emplace(digests_[entry], entry);
    set_count_ += is_set(entry) ? 1 : 0;
  }
}

}  // namespace volery::core
