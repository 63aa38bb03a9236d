// Remembers points and their outcomes, so that none is paid for twice.

#ifndef VOLERY_CORE_DRIVER_POINT_CACHE_H_
#define VOLERY_CORE_DRIVER_POINT_CACHE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/outcome_table.h"
#include "core/support/archive.h"

namespace volery::core {

// A point is known by a 128-bit digest, so an entry is small however many
// variables there are. Entries are numbered as they are added.
class PointCache {
 public:
  static constexpr int32_t kNoEntry = -1;
  // Once it holds this many, the cache adds no more.
  static constexpr int32_t kCapacity = 1 << 20;
  static constexpr int64_t kBytesPerEntry = 128;

  struct Lookup {
    int32_t entry = kNoEntry;
    // Whether the point has been asked for before.
    bool found = false;
  };

  // Unless it `grows`, it holds only what Remember gives it.
  explicit PointCache(bool grows) : grows_(grows) {}

  // Finds a point, or else adds it, if `add` and there is room.
  Lookup Find(std::span<const double> point, bool add) {
    return FindOrAdd(point, add && grows_);
  }

  // Adds and sets row-major points.
  void Remember(std::span<const double> points, const Outcomes& outcomes);
  void Set(int32_t entry, const Outcomes& source, size_t source_row);

  // Whether an entry has been set; until then it reads as a failure.
  bool is_set(int32_t entry) const { return is_set_[entry] != 0; }
  int64_t set_count() const { return set_count_; }
  const OutcomeTable& table() const { return table_; }

  // Whether a loaded number is an entry or kNoEntry.
  bool IsValid(int32_t entry) const {
    return entry >= kNoEntry && entry < std::ssize(digests_);
  }

  void Transfer(Archive& archive);

 private:
  struct Digest {
    uint64_t low = 0;
    uint64_t high = 0;

    bool operator==(const Digest&) const = default;
  };
  struct LowHalf {
    size_t operator()(const Digest& digest) const { return digest.low; }
  };

  Lookup FindOrAdd(std::span<const double> point, bool add);

  bool grows_;
  std::vector<Digest> digests_;
  std::vector<uint8_t> is_set_;
  OutcomeTable table_;
  absl::flat_hash_map<Digest, int32_t, LowHalf> entries_;
  int64_t set_count_ = 0;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_POINT_CACHE_H_
