// Saves and loads solver state through one function, so that the two cannot
// drift apart.

#ifndef VOLERY_CORE_SUPPORT_ARCHIVE_H_
#define VOLERY_CORE_SUPPORT_ARCHIVE_H_

#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace volery::core {

// Whether a loaded counter is one that can go on without overflowing.
inline bool IsCount(int64_t count) { return count >= 0 && count >> 62 == 0; }

// Bytes are in the machine's order. After a failure, loads change nothing.
class Archive {
 public:
  // The layout of what the driver and its schedules save. Raise it with any
  // change to that, and go on reading the earlier layouts.
  static constexpr int kRevision = 2;

  // For saving.
  Archive() = default;
  // For loading; `bytes` must outlive the archive.
  explicit Archive(std::string_view bytes) : loading_(true), input_(bytes) {}

  bool loading() const { return loading_; }
  int revision() const { return revision_; }
  void set_revision(int revision) { revision_ = revision; }
  bool ok() const { return ok_; }
  bool at_end() const { return input_.empty(); }
  std::string TakeBytes() { return std::move(output_); }

  // Fails the load unless `valid`. Check every loaded size and index with it.
  bool Require(bool valid) { return ok_ = ok_ && valid; }

  // Transfers numbers, padding-free structs of numbers, bools, vectors (which
  // are resized) and spans (which are not).
  template <typename... T>
  void operator()(T&&... items) {
    (Transfer(items), ...);
  }

  // Transfers a vector of at most `most` items, each with `transfer`.
  template <typename T, typename Function>
  void Each(std::vector<T>& items, uint64_t most, Function transfer) {
    uint64_t size = items.size();
    Transfer(size);
    if (loading_ && !Require(size <= most && size <= input_.size())) return;
    items.resize(size);
    for (T& item : items) transfer(item);
  }

 private:
  template <typename T>
  void Transfer(T& item) {
    Transfer(std::span<T>(&item, 1));
  }

  void Transfer(bool& flag) {
    uint8_t byte = flag ? 1 : 0;
    Transfer(byte);
    flag = byte != 0;
  }

  template <typename T>
  void Transfer(std::vector<T>& items) {
    uint64_t size = items.size();
    Transfer(size);
    if (loading_ && !Require(size <= input_.size() / sizeof(T))) return;
    items.resize(size);
    Transfer(std::span<T>(items));
  }

  template <typename T>
  void Transfer(std::span<T> items) {
    static_assert(std::is_trivially_copyable_v<T>);
    const size_t size = items.size_bytes();
    if (size == 0) return;
    if (!loading_) {
      output_.append(reinterpret_cast<const char*>(items.data()), size);
    } else if (Require(size <= input_.size())) {
      std::memcpy(items.data(), input_.data(), size);
      input_.remove_prefix(size);
    }
  }

  bool loading_ = false;
  bool ok_ = true;
  int revision_ = kRevision;
  std::string_view input_;
  std::string output_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_SUPPORT_ARCHIVE_H_
