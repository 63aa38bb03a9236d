// Memory for a journal's next record, made ready ahead of time.

#ifndef VOLERY_SERVER_SESSION_SPARE_RECORD_H_
#define VOLERY_SERVER_SESSION_SPARE_RECORD_H_

#include <cstddef>
#include <string>
#include <utility>

namespace volery::server {

// The memory store keeps each record's own string, so every record needs pages
// that are new to the process. Their faults can take longer than a step of the
// swarm, but cost nothing while the workers are evaluating.
class SpareRecord {
 public:
  // Touches room for a record about as large as the last one.
  void Prepare() {
    if (spare_.empty()) spare_ = std::string(last_size_ + last_size_ / 32, 0);
  }

  // Returns a string of `size` bytes, with little capacity beyond them.
  std::string Take(size_t size) {
    last_size_ = size;
    std::string record = std::exchange(spare_, {});
    if (record.size() < size || record.size() > size + size / 16) {
      return std::string(size, 0);
    }
    record.resize(size);
    return record;
  }

 private:
  std::string spare_;
  size_t last_size_ = 0;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_SPARE_RECORD_H_
