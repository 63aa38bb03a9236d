// A stream that is forwarded to the server that owns its session.

#ifndef VOLERY_SERVER_GRPC_RELAY_H_
#define VOLERY_SERVER_GRPC_RELAY_H_

#include <grpcpp/grpcpp.h>

#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/grpc/status.h"
#include "server/service/stream.h"
#include "volery/v1/service.grpc.pb.h"

namespace volery::server {

using Stub = v1::VoleryService::Stub;

// Failing to reach the owner is worth a retry: its lease will run out.
inline absl::Status FromOwner(const std::string& owner,
                              const grpc::Status& status) {
  switch (status.error_code()) {
    case grpc::StatusCode::CANCELLED:
    case grpc::StatusCode::DEADLINE_EXCEEDED:
    case grpc::StatusCode::INTERNAL:
    case grpc::StatusCode::UNAUTHENTICATED:  // Another server has its address.
    case grpc::StatusCode::UNAVAILABLE:
    case grpc::StatusCode::UNKNOWN:
      return absl::UnavailableError(
          absl::StrCat("the session's owner, ", owner,
                       ", is unavailable: ", status.error_message()));
    default:
      return FromGrpc(status);
  }
}

// Joins a client's stream to an Optimize stream at the owner. It passes one
// message at a time each way, so the slower side sets the pace.
class Relay
    : public grpc::ClientBidiReactor<v1::OptimizeRequest, v1::OptimizeResponse>,
      public Link,
      public std::enable_shared_from_this<Relay> {
 public:
  Relay(std::string owner, std::shared_ptr<Stub> stub,
        std::shared_ptr<Peer> peer)
      : owner_(std::move(owner)),
        stub_(std::move(stub)),
        peer_(std::move(peer)) {}

  grpc::ClientContext& context() { return context_; }

  void Begin(const v1::Start& start) {
    self_ = shared_from_this();
    *start_.mutable_start() = start;
    const std::lock_guard lock(mutex_);
    peer_->Connect(self_);
    stub_->async()->Optimize(&context_, this);
    AddHold();  // Until End, for the operations that the link starts.
    StartWrite(&start_);
    StartRead(&response_);
    StartCall();
  }

  void Receive(const v1::OptimizeRequest& request,
               std::function<void()> done) override {
    const std::lock_guard lock(mutex_);
    if (ended_) return;
    queued_ = &request;
    on_written_ = std::move(done);
    WriteNext();
  }

  void Sent() override {
    const std::lock_guard lock(mutex_);
    if (!ended_) StartRead(&response_);
  }

  void Leave(bool lost) override {
    const std::lock_guard lock(mutex_);
    if (ended_) return;
    if (lost) {
      context_.TryCancel();
      End();
    } else {
      leaving_ = true;
      WriteNext();
    }
  }

  // Leaves the owner in good order, so that it counts no death against the
  // client's points, and then tells the client to reconnect.
  void Drain() {
    const std::lock_guard lock(mutex_);
    if (ended_ || leaving_) return;
    draining_ = leaving_ = true;
    WriteNext();
  }

 private:
  void OnWriteDone(bool ok) override {
    std::unique_lock lock(mutex_);
    if (!ok) return;  // The read fails too, and ends the relay.
    writing_ = false;
    const std::function<void()> done =
        queued_ == nullptr ? std::exchange(on_written_, nullptr) : nullptr;
    if (!ended_) WriteNext();
    lock.unlock();
    if (done) done();
  }

  void OnReadDone(bool ok) override {
    if (ok) {
      peer_->Send(response_);
      return;
    }
    const std::lock_guard lock(mutex_);
    if (!ended_) End();
  }

  void OnDone(const grpc::Status& status) override {
    const std::shared_ptr<Relay> self = std::move(self_);
    std::unique_lock lock(mutex_);
    const bool drained = draining_ && status.ok();
    on_written_ = nullptr;
    lock.unlock();
    std::exchange(peer_, nullptr)
        ->Close(drained ? ShuttingDown() : FromOwner(owner_, status));
  }

  void WriteNext() {
    if (writing_ || (queued_ == nullptr && !leaving_)) return;
    writing_ = true;
    if (queued_ != nullptr) {
      StartWrite(std::exchange(queued_, nullptr));
    } else {
      StartWritesDone();
    }
  }

  void End() {
    ended_ = true;
    RemoveHold();
  }

  const std::string owner_;
  const std::shared_ptr<Stub> stub_;
  std::shared_ptr<Peer> peer_;
  std::shared_ptr<Relay> self_;  // Until OnDone.
  grpc::ClientContext context_;
  v1::OptimizeRequest start_;
  v1::OptimizeResponse response_;

  std::mutex mutex_;
  const v1::OptimizeRequest* queued_ = nullptr;
  std::function<void()> on_written_;
  bool writing_ = true;  // `start_` goes first.
  bool leaving_ = false;
  bool draining_ = false;
  bool ended_ = false;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_GRPC_RELAY_H_
