// The service under many threads, without gRPC, so that ThreadSanitizer sees
// all of it.

#include "server/service/service.h"

#include <gtest/gtest.h>

#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <mutex>
#include <thread>

#include "server/service/log.h"
#include "tests/server/rig.h"

namespace volery::server {
namespace {

// A worker whose methods block, as a client's would.
class BlockingPeer : public Peer {
 public:
  void Connect(std::shared_ptr<Link> link) override { link_ = std::move(link); }

  void Send(v1::OptimizeResponse& response) override {
    const std::lock_guard lock(mutex_);
    EXPECT_FALSE(inbox_.has_value());
    inbox_.emplace().Swap(&response);
    news_.notify_one();
  }

  void Close(const absl::Status& status) override {
    const std::lock_guard lock(mutex_);
    if (!end_) end_ = status;
    news_.notify_one();
  }

  // Answers at most `batches` batches, then vanishes. Returns the result if
  // it came, or else how the stream ended.
  absl::StatusOr<v1::Result> Work(int batches) {
    absl::StatusOr<v1::Result> result = absl::CancelledError();
    while (const std::optional<v1::OptimizeResponse> response = Read()) {
      if (response->has_result()) result = response->result();
      if (!response->has_batch()) continue;
      if (batches-- == 0) link_->Leave(/*lost=*/true);
      const v1::OptimizeRequest request = Answer(response->batch());
      const auto handled = std::make_shared<std::promise<void>>();
      link_->Receive(request, [handled] { handled->set_value(); });
      handled->get_future().wait();
    }
    link_.reset();
    return result.ok() || end_->ok() ? result : *end_;
  }

 private:
  std::optional<v1::OptimizeResponse> Read() {
    std::unique_lock lock(mutex_);
    news_.wait(lock, [this] { return inbox_ || end_; });
    std::optional<v1::OptimizeResponse> response = std::exchange(inbox_, {});
    lock.unlock();
    if (response) link_->Sent();
    return response;
  }

  std::shared_ptr<Link> link_;
  std::mutex mutex_;
  std::condition_variable news_;
  std::optional<v1::OptimizeResponse> inbox_;
  std::optional<absl::Status> end_;
};

// Deletes a session just before its records are read, as another server might.
class DeletingStore : public Store {
 public:
  DeletingStore(Store& inner, std::string id)
      : inner_(inner), id_(std::move(id)) {}

  absl::StatusOr<std::vector<Record>> Read(int64_t serial, Log log,
                                           int64_t from, int limit) override {
    if (const absl::StatusOr<Claim> claim = Acquire(id_); claim.ok()) {
      EXPECT_TRUE(Delete(*claim).ok());
    }
    return inner_.Read(serial, log, from, limit);
  }

  absl::StatusOr<Claim> Create(std::string_view id, std::string_view definition,
                               Change first) override {
    return inner_.Create(id, definition, std::move(first));
  }
  absl::StatusOr<Claim> Acquire(std::string_view id) override {
    return inner_.Acquire(id);
  }
  bool Holds(const Claim& claim) override { return inner_.Holds(claim); }
  void Release(const Claim& claim) override { inner_.Release(claim); }
  absl::Status Commit(const Claim& claim, Change change) override {
    return inner_.Commit(claim, std::move(change));
  }
  absl::Status Delete(const Claim& claim) override {
    return inner_.Delete(claim);
  }
  absl::StatusOr<StoredSession> Get(std::string_view id) override {
    return inner_.Get(id);
  }
  absl::StatusOr<std::vector<StoredSession>> List(int64_t before,
                                                  int limit) override {
    return inner_.List(before, limit);
  }
  absl::Status Health() override { return inner_.Health(); }
  bool shared() const override { return inner_.shared(); }

 private:
  Store& inner_;
  const std::string id_;
};

template <typename Request>
Request About(const std::string& id) {
  Request request;
  request.set_session_id(id);
  return request;
}

class ServiceTest : public testing::Test {
 protected:
  ServiceTest() { ConfigureLog(LogFormat::kText, Severity::kError); }

  static v1::Start MakeStart(const std::string& id,
                             const std::string& options) {
    auto start = About<v1::Start>(id);
    *start.mutable_problem() = ParseProblem("nvars: 3 lb: -5 ub: 5");
    *start.mutable_options() = ParseOptions("seed: 1 " + options);
    start.set_batch_size(4);
    return start;
  }

  absl::StatusOr<v1::Result> Work(const v1::Start& start, int batches = -1) {
    const auto peer = std::make_shared<BlockingPeer>();
    const absl::Status status = service_->Attach(start, Role::kWorker, peer);
    return status.ok() ? peer->Work(batches) : status;
  }

  v1::Result AskAndTell(const std::string& id) {
    for (;;) {
      const v1::AskResponse answer = *service_->Ask(About<v1::AskRequest>(id));
      if (answer.has_result()) return answer.result();
      if (answer.has_batch()) {
        auto request = About<v1::TellRequest>(id);
        *request.mutable_results() = Answer(answer.batch()).results();
        EXPECT_EQ(service_->Tell(request).status(), absl::OkStatus());
        continue;
      }
      const auto woken = std::make_shared<std::promise<void>>();
      service_->WakeAsker(id, [woken] { woken->set_value(); });
      woken->get_future().wait();
    }
  }

  std::unique_ptr<Store> store_ = *OpenStore({.location = "memory"});
  std::unique_ptr<Service> service_ = Service::Create(*store_, {});
};

// `auto` steps on the pool, and a small swarm on its callers' threads.
TEST_F(ServiceTest, WorkersAndCallersInParallelGiveTheLoneResult) {
  for (const std::string algorithm : {"ADAPTIVE", "AUTO"}) {
    const std::string options =
        "max_function_evaluations: 1500 max_attempts: 1000 algorithm: "
        "ALGORITHM_" +
        algorithm;
    const v1::Result lone = *Work(MakeStart("lone " + algorithm, options));
    const v1::Start start = MakeStart(algorithm, options);
    std::vector<std::jthread> threads;
    threads.reserve(7);
    for (int i = 0; i < 6; ++i) {
      threads.emplace_back([&, i] {
        absl::StatusOr<v1::Result> result;
        do {
          result = Work(start, /*batches=*/3 + i);
        } while (absl::IsCancelled(result.status()));
        ASSERT_EQ(result.status(), absl::OkStatus());
        EXPECT_EQ(result->SerializeAsString(), lone.SerializeAsString());
      });
    }
    threads.emplace_back([&] {
      for (int i = 0; i < 50; ++i) {
        service_->PauseSession(About<v1::PauseSessionRequest>(algorithm))
            .IgnoreError();
        service_->ListProgress(About<v1::ListProgressRequest>(algorithm))
            .IgnoreError();
        EXPECT_TRUE(service_->ListSessions({}).ok());
        EXPECT_FALSE(service_->MetricsText().empty());
        service_->ResumeSession(About<v1::ResumeSessionRequest>(algorithm))
            .IgnoreError();
      }
    });
  }
}

TEST_F(ServiceTest, AskersAndExtensionsInParallelGiveTheLoneResult) {
  const v1::Result lone = *Work(MakeStart("lone", "max_iterations: 8"));
  ASSERT_TRUE(Work(MakeStart("s", "max_iterations: 1")).ok());
  auto extension = About<v1::ExtendSessionRequest>("s");
  extension.set_max_iterations(8);
  std::vector<std::jthread> threads(5);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      ASSERT_EQ(service_->ExtendSession(extension).status(), absl::OkStatus());
      EXPECT_EQ(AskAndTell("s").SerializeAsString(), lone.SerializeAsString());
    });
  }
  EXPECT_EQ(Work(MakeStart("s", "max_iterations: 8"))->SerializeAsString(),
            lone.SerializeAsString());
}

TEST_F(ServiceTest, DeletionAndShutdownEndTheStreams) {
  const std::string endless =
      "function_tolerance: 0 max_iterations: 1000000000";
  std::vector<std::future<absl::StatusOr<v1::Result>>> workers;
  for (const char* id : {"deleted", "kept"}) {
    const auto peer = std::make_shared<BlockingPeer>();
    ASSERT_TRUE(
        service_->Attach(MakeStart(id, endless), Role::kWorker, peer).ok());
    workers.push_back(
        std::async(std::launch::async, [peer] { return peer->Work(-1); }));
  }
  ASSERT_TRUE(
      service_->DeleteSession(About<v1::DeleteSessionRequest>("deleted")).ok());
  EXPECT_TRUE(absl::IsNotFound(workers[0].get().status()));
  service_->Shutdown();
  EXPECT_TRUE(absl::IsUnavailable(workers[1].get().status()));

  service_ = Service::Create(*store_, {});
  const auto listed = service_->ListSessions({});
  ASSERT_EQ(listed->sessions_size(), 1);
  EXPECT_EQ(listed->sessions(0).id(), "kept");
}

TEST_F(ServiceTest, ASessionDeletedWhileItIsReadIsNotCalledDamaged) {
  const auto read_during_deletion = [&](auto read, const auto& request) {
    EXPECT_TRUE(Work(MakeStart("s", "max_iterations: 3")).ok());
    DeletingStore store(*store_, "s");
    return std::invoke(read, Service::Create(store, {}), request).status();
  };
  EXPECT_EQ(read_during_deletion(&Api::ListProgress,
                                 About<v1::ListProgressRequest>("s"))
                .code(),
            absl::StatusCode::kNotFound);
  EXPECT_EQ(read_during_deletion(&Api::ListEvaluations,
                                 About<v1::ListEvaluationsRequest>("s"))
                .code(),
            absl::StatusCode::kNotFound);
}

TEST_F(ServiceTest, IdleAndFinishedSessionsMakeWay) {
  service_ = Service::Create(*store_, {.memory_limits = {.max_sessions = 1}});
  EXPECT_TRUE(Work(MakeStart("finished", "")).ok());
  EXPECT_TRUE(absl::IsCancelled(Work(MakeStart("idle", ""), 1).status()));
  const auto peer = std::make_shared<BlockingPeer>();
  ASSERT_TRUE(
      service_->Attach(MakeStart("busy", ""), Role::kWorker, peer).ok());
  EXPECT_TRUE(absl::IsResourceExhausted(Work(MakeStart("idle", "")).status()));
  EXPECT_TRUE(peer->Work(-1).ok());
  EXPECT_TRUE(Work(MakeStart("idle", "")).ok());
}

}  // namespace
}  // namespace volery::server
