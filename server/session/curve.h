// The progress curve of a session, as it is written.

#ifndef VOLERY_SERVER_SESSION_CURVE_H_
#define VOLERY_SERVER_SESSION_CURVE_H_

#include <cstdint>
#include <string>
#include <utility>

#include "server/session/records.pb.h"
#include "server/store/store.h"

namespace volery::server {

// Collects rows into chunks, so that an iteration costs no write of its own.
// Rows that a crash takes are made again when the journal is replayed.
class Curve {
 public:
  static constexpr int64_t kChunkRows = 256;

  Curve() = default;
  // Goes on after `size` rows; `open_chunk` is the last chunk unless it is
  // full.
  Curve(int64_t size, std::string open_chunk)
      : size_(size), open_chunk_(std::move(open_chunk)) {}

  int64_t size() const { return size_; }

  // Adds a row, and to `change` the chunk that it fills, if it does.
  void Add(const v1::OptimValues& values, Change& change) {
    one_row_.Clear();
    v1::OptimValues& row = *one_row_.add_rows() = values;
    row.clear_bestx();
    one_row_.AppendToString(&open_chunk_);
    unwritten_ = true;
    if (++size_ % kChunkRows == 0) {
      Flush(change);
      open_chunk_.clear();
    }
  }

  // Adds the open chunk to `change` if it has new rows.
  void Flush(Change& change) {
    if (!std::exchange(unwritten_, false)) return;
    change.puts.push_back(
        {Log::kProgress, (size_ - 1) / kChunkRows, open_chunk_});
  }

 private:
  int64_t size_ = 0;
  std::string open_chunk_;
  bool unwritten_ = false;
  records::CurveChunk one_row_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_CURVE_H_
