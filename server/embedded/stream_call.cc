#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "common/status_macros.h"
#include "server/embedded/call.h"

namespace volery::server::embedded {
namespace {

// Stands between a caller and a session. Requests are handled on the sender's
// thread, so a response is usually waiting by the time that Send returns.
class StreamCall : public Call,
                   public Peer,
                   public std::enable_shared_from_this<StreamCall> {
 public:
  StreamCall(std::shared_ptr<Host> host, Role role)
      : host_(std::move(host)), role_(role) {}

  void Send(std::string_view request) override {
    const std::lock_guard sending(send_mutex_);
    if (ended()) return;
    const absl::Status status = host_->Run([&](Service& service) {
      VOLERY_RETURN_IF_ERROR(Decode(request));
      if (link_ == nullptr) return Attach(service);
      link_->Receive(request_, [] {});
      return absl::OkStatus();
    });
    if (status.ok()) return;
    Close(status);
    LeaveSession(/*lost=*/false);
  }

  int Receive(std::chrono::milliseconds timeout, VoleryReply& reply) override {
    {
      std::unique_lock lock(mutex_);
      if (!news_.wait_for(lock, timeout,
                          [this] { return has_next_ || end_; })) {
        return kVoleryNothingYet;
      }
      if (!std::exchange(has_next_, false)) return End(*end_, reply);
      current_.Swap(&next_);
    }
    Encode(reply);
    WithLink([](Link& link) { link.Sent(); });
    return kVoleryMessage;
  }

  void Leave(bool lost) override {
    if (lost) Close(absl::CancelledError("the call was cancelled"));
    const std::lock_guard sending(send_mutex_);
    if (link_ == nullptr) Close(NoStart());
    if (lost || role_ == Role::kWorker) LeaveSession(lost);
  }

  void Connect(std::shared_ptr<Link> link) override { link_ = std::move(link); }

  void Send(v1::OptimizeResponse& response) override {
    {
      const std::lock_guard lock(mutex_);
      if (!end_) {
        next_.Swap(&response);
        has_next_ = true;
      }
    }
    news_.notify_one();
    response.Clear();
  }

  void Close(const absl::Status& status) override {
    const std::lock_guard lock(mutex_);
    if (!end_) end_ = status;
    news_.notify_one();
  }

 private:
  static absl::Status NoStart() {
    return absl::FailedPreconditionError("the first message must be start");
  }

  bool ended() {
    const std::lock_guard lock(mutex_);
    return end_.has_value();
  }

  absl::Status Decode(std::string_view encoded) {
    if (role_ == Role::kWorker) return Parse(encoded, request_);
    v1::WatchSessionRequest watch;
    VOLERY_RETURN_IF_ERROR(Parse(encoded, watch));
    request_.mutable_start()->set_session_id(watch.session_id());
    request_.mutable_start()->set_include_swarm(watch.include_swarm());
    return absl::OkStatus();
  }

  absl::Status Attach(Service& service) {
    if (!request_.has_start()) return NoStart();
    return service.Attach(request_.start(), role_, shared_from_this());
  }

  void Encode(VoleryReply& reply) {
    points_.Clear();
    if (role_ == Role::kWorker) {
      if (current_.has_batch()) {
        points_.Swap(current_.mutable_batch()->mutable_points());
      }
      current_.SerializeToString(&encoded_);
    } else {
      v1::WatchSessionResponse news;
      if (current_.has_session()) {
        news.set_allocated_session(current_.release_session());
      } else {
        news.set_allocated_optim_values(current_.release_optim_values());
      }
      news.SerializeToString(&encoded_);
    }
    reply = {encoded_.data(), encoded_.size(), points_.data(),
             points_.size() * sizeof(double)};
  }

  void LeaveSession(bool lost) {
    if (link_ != nullptr) WithLink([lost](Link& link) { link.Leave(lost); });
  }

  // A closed host has ended the stream already.
  void WithLink(absl::FunctionRef<void(Link&)> use) {
    const absl::Status open = host_->Run([&](Service& /*service*/) {
      use(*link_);
      return absl::OkStatus();
    });
    open.IgnoreError();
  }

  const std::shared_ptr<Host> host_;
  const Role role_;

  std::mutex send_mutex_;  // Taken before the session's lock.
  v1::OptimizeRequest request_;
  std::shared_ptr<Link> link_;  // Set once, before the first response.

  std::mutex mutex_;  // Taken after the session's lock.
  std::condition_variable news_;
  v1::OptimizeResponse next_;
  bool has_next_ = false;
  std::optional<absl::Status> end_;  // Never changes once set.

  // What the last reply points to.
  v1::OptimizeResponse current_;
  std::string encoded_;
  google::protobuf::RepeatedField<double> points_;
};

}  // namespace

std::shared_ptr<Call> StartStream(std::shared_ptr<Host> host, Role role) {
  return std::make_shared<StreamCall>(std::move(host), role);
}

}  // namespace volery::server::embedded
