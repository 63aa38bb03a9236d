#include "core/support/aligned_vector.h"

#include <sys/mman.h>

#include <new>

namespace volery::core {
namespace {

constexpr size_t kCacheLine = 64;
constexpr size_t kHugePage = size_t{2} << 20;

std::align_val_t Alignment(size_t bytes) {
  return std::align_val_t{bytes < kHugePage ? kCacheLine : kHugePage};
}

}  // namespace

void* AllocateAligned(size_t bytes) {
  // A last, partial page would stay small. It is worth filling up once that
  // adds little.
  if (bytes >= 3 * kHugePage) bytes += -bytes % kHugePage;
  void* memory = ::operator new(bytes, Alignment(bytes));
#ifdef MADV_HUGEPAGE
  // Only a hint. Small pages interrupt the processor's prefetching.
  if (bytes >= kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  return memory;
}

void FreeAligned(void* memory, size_t bytes) {
  ::operator delete(memory, Alignment(bytes));
}

}  // namespace volery::core
