// A vector that starts on a cache line, so that wide loads do not straddle two.

#ifndef VOLERY_CORE_SUPPORT_ALIGNED_VECTOR_H_
#define VOLERY_CORE_SUPPORT_ALIGNED_VECTOR_H_

#include <cstddef>
#include <new>
#include <vector>

namespace volery::core {

template <typename T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  CacheLineAllocator() = default;
  template <typename U>
  explicit CacheLineAllocator(const CacheLineAllocator<U>&) {}

  T* allocate(size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), kAlignment));
  }
  void deallocate(T* items, size_t) { ::operator delete(items, kAlignment); }
  bool operator==(const CacheLineAllocator&) const = default;
};

template <typename T>
using AlignedVector = std::vector<T, CacheLineAllocator<T>>;

}  // namespace volery::core

#endif  // VOLERY_CORE_SUPPORT_ALIGNED_VECTOR_H_
