// Random numbers that are the same on every platform.

#ifndef VOLERY_SERVER_ANALYSIS_RANDOM_H_
#define VOLERY_SERVER_ANALYSIS_RANDOM_H_

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace volery::server::analysis {

// SplitMix64 (Steele, Lea and Flood, 2014). Its first output hashes its seed.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  // In [0, 1).
  double Share() {
    uint64_t bits = state_ += 0x9E3779B97F4A7C15;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
    return static_cast<double>((bits ^ (bits >> 31)) >> 11) * 0x1p-53;
  }

  size_t Below(size_t count) { return static_cast<size_t>(Share() * count); }

  template <typename T>
  void Shuffle(std::vector<T>& items) {
    for (size_t i = items.size(); i > 1; --i) {
      std::swap(items[i - 1], items[Below(i)]);
    }
  }

 private:
  uint64_t state_;
};

}  // namespace volery::server::analysis

#endif  // VOLERY_SERVER_ANALYSIS_RANDOM_H_
