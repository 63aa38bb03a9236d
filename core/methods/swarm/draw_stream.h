// The swarm's random numbers, made many at a time.

#ifndef VOLERY_CORE_METHODS_SWARM_DRAW_STREAM_H_
#define VOLERY_CORE_METHODS_SWARM_DRAW_STREAM_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/methods/swarm/kernels.h"
#include "core/support/aligned_vector.h"
#include "core/support/archive.h"
#include "core/support/random.h"

namespace volery::core {

// One sequence of draws (see kDrawScale), however it is taken in pieces.
class DrawStream {
 public:
  DrawStream(Random seeds, size_t capacity)
      : buffer_(capacity + 2 * kGeneratorLanes) {
    for (auto& words : state_) {
      for (uint32_t& word : words) word = seeds.Bits() >> 32;
    }
  }

  // The most draws that one call can take.
  size_t capacity() const { return buffer_.size() - 2 * kGeneratorLanes; }

  // The next `count` draws, valid until the next call.
  const int32_t* Take(size_t count) {
    if (end_ - next_ < count) Refill(count);
    next_ += count;
    return &buffer_[next_ - count];
  }

  void Transfer(Archive& archive) {
    uint64_t spare = end_ - next_;
    archive(state_, spare);
    if (!archive.Require(spare < kGeneratorLanes)) return;
    if (archive.loading()) next_ = (end_ = kGeneratorLanes) - spare;
    const std::span<int32_t> draws(&buffer_[next_], spare);
    archive(draws);
    for (const int32_t draw : draws) archive.Require(draw >= 0);
  }

 private:
  // The spare draws, fewer than one step's, go just before the new ones.
  void Refill(size_t count) {
    const size_t spare = end_ - next_;
    const size_t steps = (count - spare - 1) / kGeneratorLanes + 1;
    int32_t* fresh = &buffer_[kGeneratorLanes];
    if (end_ != kGeneratorLanes) {
      std::copy_n(&buffer_[next_], spare, fresh - spare);
    }
    Generate(state_, steps, fresh);
    next_ = kGeneratorLanes - spare;
    end_ = kGeneratorLanes * (steps + 1);
  }

  GeneratorState state_;
  AlignedVector<int32_t> buffer_;
  size_t next_ = kGeneratorLanes;
  size_t end_ = kGeneratorLanes;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SWARM_DRAW_STREAM_H_
