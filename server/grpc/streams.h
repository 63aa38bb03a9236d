// The reactors of the two streaming calls.

#ifndef VOLERY_SERVER_GRPC_STREAMS_H_
#define VOLERY_SERVER_GRPC_STREAMS_H_

#include <grpcpp/alarm.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/server_callback.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "absl/status/statusor.h"
#include "server/grpc/bytes.h"
#include "server/grpc/status.h"
#include "server/service/service.h"
#include "server/service/stream.h"
#include "server/service/thread_pool.h"

namespace volery::server {

// What a stream that has been let in may use.
struct Admission {
  Service* service = nullptr;
  KeyedPool* pool = nullptr;  // For calls that may block.
  Role role = Role::kWorker;
  std::function<void()> on_done;
};

// Keeps gRPC's rules for a reactor: one write in flight, Finish exactly once
// and after that write, and no operation after Finish. It owns itself until
// OnDone.
template <typename Reactor, typename Response>
class Stream : public Reactor,
               public Peer,
               public std::enable_shared_from_this<Stream<Reactor, Response>> {
 public:
  void Connect(std::shared_ptr<Link> link) override {
    const std::lock_guard lock(mutex_);
    link_ = std::move(link);
  }

  void Send(v1::OptimizeResponse& response) override {
    const bool open = BeginOperation();  // OnWriteDone ends it.
    if (open) Translate(response, outgoing_);
    // Once the write has started, the link may fill `response` again.
    response.Clear();
    if (open) this->StartWrite(&outgoing_);
  }

  void Close(const absl::Status& status) override {
    const std::lock_guard lock(mutex_);
    if (closing_) return;
    closing_ = ToGrpc(status);
    if (operations_ == 0) this->Finish(*closing_);
  }

 protected:
  // Returns whether the stream was let in; if not, it is closed.
  bool Begin(absl::StatusOr<Admission> admission) {
    self_ = this->shared_from_this();
    if (!admission.ok()) {
      Close(admission.status());
      return false;
    }
    admission_ = *std::move(admission);
    return true;
  }

  // Attaches on the pool, then calls `then`. `start` must be a member.
  void Attach(const v1::Start& start, std::function<void()> then) {
    admission_.pool->Post(
        start.session_id(), [this, self = this->shared_from_this(), &start,
                             then = std::move(then)] {
          const absl::Status status =
              admission_.service->Attach(start, admission_.role, self);
          if (!status.ok()) Close(status);
          // OnDone may have come before there was a link to leave.
          if (done()) LeaveLink();
          if (then) then();
        });
  }

  std::shared_ptr<Link> link() {
    const std::lock_guard lock(mutex_);
    return link_;
  }

  // Holds back Finish until EndOperation, or returns false if the stream is
  // closing. Operations start outside the lock, since gRPC completes them on
  // another thread at once, and that thread would sleep on it.
  bool BeginOperation() {
    const std::lock_guard lock(mutex_);
    if (!closing_) ++operations_;
    return !closing_;
  }

  // Returns the link, or null if the stream is closing.
  std::shared_ptr<Link> EndOperation() {
    const std::lock_guard lock(mutex_);
    if (--operations_ == 0 && closing_) this->Finish(*closing_);
    return closing_ ? nullptr : link_;
  }

  virtual void Translate(v1::OptimizeResponse& from, Response& to) = 0;

 private:
  void OnWriteDone(bool ok) override {
    outgoing_.Clear();
    if (!ok) Close(absl::CancelledError());
    if (const std::shared_ptr<Link> link = EndOperation()) link->Sent();
  }

  void OnCancel() override { Close(absl::CancelledError()); }

  void OnDone() override {
    const auto self = std::move(self_);
    {
      const std::lock_guard lock(mutex_);
      done_ = true;
    }
    LeaveLink();
    if (admission_.on_done) admission_.on_done();
  }

  bool done() {
    const std::lock_guard lock(mutex_);
    return done_;
  }

  // A session that closed the stream itself has forgotten it already.
  void LeaveLink() {
    std::unique_lock lock(mutex_);
    const std::shared_ptr<Link> link = std::move(link_);
    lock.unlock();
    if (link != nullptr) link->Leave(/*lost=*/true);
  }

  Admission admission_;
  std::shared_ptr<Stream> self_;
  std::mutex mutex_;
  std::shared_ptr<Link> link_;
  Response outgoing_;
  int operations_ = 0;
  bool done_ = false;
  std::optional<grpc::Status> closing_;
};

// It reads bytes and parses them itself, since gRPC reports a message that it
// cannot parse as if the client had left.
class OptimizeStream
    : public Stream<grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>,
                    grpc::ByteBuffer> {
 public:
  static OptimizeStream* Start(grpc::CallbackServerContext* context,
                               absl::StatusOr<Admission> admission) {
    const auto stream = std::make_shared<OptimizeStream>();
    stream->context_ = context;
    if (stream->Begin(std::move(admission))) stream->ReadNext();
    return stream.get();
  }

  // HAProxy 2.6 resets a stream that ends while its request is open, and the
  // client loses what it has not yet read. It then comes back for the result,
  // so a stream to a finished session gives it a moment to close its side.
  void Close(const absl::Status& status) override {
    constexpr std::chrono::milliseconds kLinger(250);
    if (!status.ok() || !joined_finished_) return Stream::Close(status);
    if (lingering_.exchange(true)) return;
    if (request_ended_) return Stream::Close(status);
    linger_.emplace().Set(std::chrono::system_clock::now() + kLinger,
                          [weak = weak_from_this()](bool /*expired*/) {
                            if (const auto self = weak.lock())
                              self->Stream::Close(absl::OkStatus());
                          });
  }

 private:
  void ReadNext() {
    if (!BeginOperation()) return;
    StartRead(&incoming_);
    EndOperation();
  }

  void OnReadDone(bool ok) override {
    const std::shared_ptr<Link> session = link();
    if (const absl::Status parsed =
            ok ? Parse(incoming_, request_) : absl::OkStatus();
        !parsed.ok()) {
      Close(parsed);
      if (session != nullptr) session->Leave(/*lost=*/false);
    } else if (session == nullptr) {
      OnFirstMessage(ok);
    } else if (ok) {
      session->Receive(request_,
                       [this, self = shared_from_this()] { ReadNext(); });
    } else {
      request_ended_ = true;
      session->Leave(/*lost=*/context_->IsCancelled());
      if (lingering_) Stream::Close(absl::OkStatus());
    }
  }

  void OnFirstMessage(bool ok) {
    if (!ok || !request_.has_start()) {
      Close(absl::FailedPreconditionError("the first message must be start"));
      return;
    }
    Attach(request_.start(), [this] {
      request_.Clear();  // It may hold a large initial swarm.
      ReadNext();
    });
  }

  void Translate(v1::OptimizeResponse& from, grpc::ByteBuffer& to) override {
    if (from.session().state() == v1::Session::STATE_FINISHED) {
      joined_finished_ = true;
    }
    Serialize(from, to);
  }

  grpc::CallbackServerContext* context_ = nullptr;
  grpc::ByteBuffer incoming_;
  v1::OptimizeRequest request_;
  std::atomic<bool> joined_finished_ = false;
  std::atomic<bool> request_ended_ = false;
  std::atomic<bool> lingering_ = false;
  std::optional<grpc::Alarm> linger_;
};

class WatchStream
    : public Stream<grpc::ServerWriteReactor<v1::WatchSessionResponse>,
                    v1::WatchSessionResponse> {
 public:
  static WatchStream* Start(const v1::WatchSessionRequest& request,
                            absl::StatusOr<Admission> admission) {
    const auto stream = std::make_shared<WatchStream>();
    stream->start_.set_session_id(request.session_id());
    stream->start_.set_include_swarm(request.include_swarm());
    if (stream->Begin(std::move(admission))) {
      stream->Attach(stream->start_, nullptr);
    }
    return stream.get();
  }

 private:
  void Translate(v1::OptimizeResponse& from,
                 v1::WatchSessionResponse& to) override {
    if (from.has_session()) {
      to.set_allocated_session(from.release_session());
    } else {
      to.set_allocated_optim_values(from.release_optim_values());
    }
  }

  v1::Start start_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_GRPC_STREAMS_H_
