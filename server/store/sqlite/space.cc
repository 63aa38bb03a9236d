#include "server/store/sqlite/space.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <tuple>

namespace volery::server::sqlite {
namespace {

constexpr int64_t kSlackBytes = 256 << 10;
constexpr int64_t kStepBytes = 1 << 20;
// The log, the slack, the log's index, and a margin.
constexpr int64_t kPartingBytes = 1 << 20;

// Negative if it is unknown.
int64_t SizeOf(int descriptor) {
  struct stat status {};
  return fstat(descriptor, &status) == 0 ? status.st_size : -1;
}

}  // namespace

bool SetAside(int descriptor, int64_t size) {
  int64_t end = SizeOf(descriptor);
  for (int64_t step = size - end; end < size;) {
    step = std::min(step, size - end);
    if (fallocate(descriptor, FALLOC_FL_KEEP_SIZE, end, step) == 0) {
      end += step;
    } else if (errno != ENOSPC && errno != EDQUOT) {
      return true;
    } else if (step <= kPageBytes) {
      return false;
    } else {
      step /= 2;
    }
  }
  return true;
}

bool PageReserve::Cover(int64_t pages) {
  if (cut_.exchange(false)) covered_bytes_ = 0;
  const int64_t needed = pages * kPageBytes + kSlackBytes;
  if (needed <= covered_bytes_) return true;
  for (const int64_t size : {needed + kStepBytes, needed}) {
    if (!SetAside(file_.descriptor.get(), size)) continue;
    covered_bytes_ = size;
    return true;
  }
  return false;
}

PartingReserve::PartingReserve(const StoreFile& file) : file_(file) {
  // With a log, another program might be growing the file at this moment.
  if (file_.HasLog()) return;
  if (const int64_t size = SizeOf(file_.descriptor.get()); size > 0) {
    std::ignore = ftruncate(file_.descriptor.get(), size);
  }
}

PartingReserve::~PartingReserve() {
  const int descriptor = file_.descriptor.get();
  SetAside(descriptor, SizeOf(descriptor) + kPartingBytes);
}

}  // namespace volery::server::sqlite
