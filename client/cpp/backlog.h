// What a worker owes the server: points until their results are stored.

#ifndef VOLERY_CLIENT_CPP_BACKLOG_H_
#define VOLERY_CLIENT_CPP_BACKLOG_H_

#include <atomic>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "volery/objective.h"
#include "volery/v1/service.pb.h"

namespace volery::internal {

struct HeldBatch {
  int size() const { return batch.ids_size(); }
  std::span<const double> point(int row) const {
    const size_t nvars = batch.points_size() / size();
    return {batch.points().data() + row * nvars, nvars};
  }

  // Never changes, so any thread may read it.
  v1::Batch batch;
  // The backlog's own: which rows the server has stored results for.
  std::vector<bool> stored;
  int stored_count = 0;
  // Set once its results are of no use. Any thread may read it.
  std::atomic<bool> dropped = false;
};

// Consecutive points of a batch.
struct Rows {
  // Of the first.
  int64_t id() const { return held->batch.ids(first); }
  std::span<const double> point() const { return held->point(first); }

  std::shared_ptr<HeldBatch> held;
  int first = 0;
  int count = 1;
};

// Keeps enough to carry on over a new stream. It does no I/O.
class Backlog {
 public:
  // How many values each point has. Set it before any result is added.
  void set_value_count(int count) { value_count_ = count; }

  // Takes a batch that is not empty, and returns all of its rows.
  Rows Hold(v1::Batch batch);

  // Queues results. Outcomes of one shape join one message until it is sent.
  void Add(Rows rows, v1::Results results);
  void Add(const Rows& row, const Outcome& outcome,
           std::optional<double> seconds);

  // Whether any point still lacks a result.
  bool has_unanswered() const { return unanswered_ > 0; }
  // Whether any result is not known to be stored.
  bool has_results() const { return !messages_.empty(); }
  // Whether TakeUnsent has a message.
  bool has_unsent() const { return sent_ < parcel_.value_or(messages_.size()); }
  // About what a new stream would have to carry: all points, and the results.
  size_t bytes() const;

  // The next message to write, which then counts as sent, or null.
  const v1::OptimizeRequest* TakeUnsent();
  // The server has stored this many messages of the current stream.
  void Acknowledge(int64_t count);
  // The stream has ended well: all that it was to carry is stored, or no longer
  // wanted.
  void AcknowledgeAll();
  // Lists the held points in `start`, and makes all kept messages unsent.
  void Restart(v1::Start& start);
  // The same for only the oldest results, at least one, and their points: about
  // `bytes` in all. No others are sent on this stream. Needs has_results().
  void RestartWithParcel(size_t bytes, v1::Start& start);
  // Whether the current stream may speak of this point.
  bool IsOnStream(const Rows& row) const;
  // Between streams: forgets all points, and ignores their later results.
  void DropAll();

 private:
  struct Message {
    size_t BytesWithPoints() const;

    v1::OptimizeRequest request;
    std::vector<Rows> rows;
    // What a further outcome must have in order to join; -1 admits none.
    int constraint_count = -1;
    int equality_count = -1;
    size_t bytes = 0;
  };

  Message& OpenMessage(int constraint_count, int equality_count);
  void SplitOldest(size_t bytes);

  int value_count_ = 1;
  std::vector<std::shared_ptr<HeldBatch>> held_;
  std::deque<Message> messages_;  // Unacknowledged, oldest first.
  size_t sent_ = 0;               // How many of them are on the current stream.
  std::optional<size_t> parcel_;  // How many may be, if not all.
  int64_t acknowledged_ = 0;
  int64_t unanswered_ = 0;
};

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_BACKLOG_H_
