// A vector for the swarm's loops. It starts on a cache line, so that wide loads
// do not straddle two, and a large one asks for huge pages.

#ifndef VOLERY_CORE_SUPPORT_ALIGNED_VECTOR_H_
#define VOLERY_CORE_SUPPORT_ALIGNED_VECTOR_H_

#include <cstddef>
#include <vector>

namespace volery::core {

void* AllocateAligned(size_t bytes);
void FreeAligned(void* memory, size_t bytes);

template <typename T>
struct AlignedAllocator {
  using value_type = T;

  AlignedAllocator() = default;
  template <typename U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/) {}

  T* allocate(size_t count) {
    return static_cast<T*>(AllocateAligned(count * sizeof(T)));
  }
  void deallocate(T* items, size_t count) {
    FreeAligned(items, count * sizeof(T));
  }
  bool operator==(const AlignedAllocator&) const = default;
};

template <typename T>
using AlignedVector = std::vector<T, AlignedAllocator<T>>;

}  // namespace volery::core

#endif  // VOLERY_CORE_SUPPORT_ALIGNED_VECTOR_H_
