// Works on many sessions at once from one thread, and times them.
//
// It prints a JSON line once every session has its first points, and another
// once every session has made its iterations. The workers then stay attached
// until standard input ends, when they halt their sessions.

#include <algorithm>
#include <deque>
#include <iostream>
#include <memory>
#include <string>
#include <vector>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/synchronization/mutex.h"
#include "tests/benchmarks/speed/workload.h"
#include "volery/v1/service.grpc.pb.h"

ABSL_FLAG(std::string, server, "", "HOST:PORT");
ABSL_FLAG(std::string, session, "", "The id of the only session");
ABSL_FLAG(int, sessions, 1, "Sessions at once");
ABSL_FLAG(int, particles, 100, "Particles in each");
ABSL_FLAG(int, nvars, 10, "Variables in each");
ABSL_FLAG(int64_t, iterations, 1000, "Iterations of each");
ABSL_FLAG(bool, full_history, false, "Keep every point");

namespace volery::benchmark {
namespace {

// Sessions beyond this many share connections, to spare file descriptors.
constexpr int kMaxConnections = 1000;

// One stream. It has at most one operation in flight, whose tag is `this`.
class Worker {
 public:
  Worker(v1::VoleryService::Stub& stub, grpc::CompletionQueue& queue,
         const v1::Start& start)
      : stream_(stub.AsyncOptimize(&context_, &queue, this)) {
    *request_.mutable_start() = start;
  }

  // Answers the batch at hand, and those that follow, up to this many points.
  void Evaluate(int64_t count, std::vector<double>& waits) {
    remaining_ = count;
    waits_ = &waits;
    Answer();
  }

  void Halt() {
    request_.mutable_halt();
    Write();
  }

  // Follows up a finished operation. Returns true if it started no other.
  bool Proceed(bool ok) {
    if (step_ == Step::kFinishing) {
      if (!request_.has_halt()) Fail("a run ended: " + status_.error_message());
      return true;
    }
    if (!ok) {
      step_ = Step::kFinishing;
      stream_->Finish(&status_, this);
    } else if (step_ == Step::kConnecting) {
      Write();
    } else if (step_ == Step::kWriting || request_.has_halt() ||
               response_.batch().ids().empty()) {
      step_ = Step::kReading;
      stream_->Read(&response_, this);
    } else {
      if (waits_ != nullptr) waits_->push_back(MicrosecondsSince(written_));
      if (remaining_ <= 0) return true;
      Answer();
    }
    return false;
  }

 private:
  enum class Step { kConnecting, kWriting, kReading, kFinishing };

  void Answer() {
    const v1::Batch& batch = response_.batch();
    v1::Results& results = *request_.mutable_results();
    *results.mutable_ids() = batch.ids();
    results.mutable_values()->Resize(batch.ids_size(), 0);
    Sphere(
        std::span(batch.points().data(), batch.points_size()),
        std::span(results.mutable_values()->mutable_data(), batch.ids_size()));
    remaining_ -= batch.ids_size();
    Write();
  }

  void Write() {
    step_ = Step::kWriting;
    written_ = Clock::now();
    stream_->Write(request_, this);
  }

  grpc::ClientContext context_;
  std::unique_ptr<
      grpc::ClientAsyncReaderWriter<v1::OptimizeRequest, v1::OptimizeResponse>>
      stream_;
  Step step_ = Step::kConnecting;
  v1::OptimizeRequest request_;
  v1::OptimizeResponse response_;
  grpc::Status status_;
  int64_t remaining_ = 0;
  Clock::time_point written_;
  std::vector<double>* waits_ = nullptr;
};

void RunUntilIdle(grpc::CompletionQueue& queue, size_t busy) {
  void* tag = nullptr;
  bool ok = false;
  while (busy > 0 && queue.Next(&tag, &ok)) {
    if (static_cast<Worker*>(tag)->Proceed(ok)) --busy;
  }
}

v1::Start StartFromFlags() {
  v1::Start start;
  start.set_session_id(absl::GetFlag(FLAGS_session));
  start.mutable_problem()->set_nvars(absl::GetFlag(FLAGS_nvars));
  start.mutable_problem()->add_lb(-100);
  start.mutable_problem()->add_ub(100);
  *start.mutable_options() = EndlessOptions(absl::GetFlag(FLAGS_particles),
                                            absl::GetFlag(FLAGS_full_history));
  return start;
}

void Run() {
  const int sessions = absl::GetFlag(FLAGS_sessions);
  const v1::Start start = StartFromFlags();
  std::vector<std::unique_ptr<v1::VoleryService::Stub>> stubs;
  while (stubs.size() < std::min(sessions, kMaxConnections)) {
    const auto channel = Connect(absl::GetFlag(FLAGS_server));
    channel->WaitForConnected(std::chrono::system_clock::now() +
                              std::chrono::seconds(30));
    stubs.push_back(v1::VoleryService::NewStub(channel));
  }

  grpc::CompletionQueue queue;
  std::deque<Worker> workers;
  Clock::time_point began = Clock::now();
  for (int i = 0; i < sessions; ++i) {
    workers.emplace_back(*stubs[i % stubs.size()], queue, start);
  }
  RunUntilIdle(queue, sessions);
  std::cout << R"({"attach_us": )" << MicrosecondsSince(began) << "}\n"
            << std::flush;

  const int64_t iterations = absl::GetFlag(FLAGS_iterations);
  std::vector<double> waits;
  began = Clock::now();
  for (Worker& worker : workers) {
    worker.Evaluate(iterations * start.options().swarm_size(), waits);
  }
  RunUntilIdle(queue, sessions);
  const double elapsed = MicrosecondsSince(began);
  std::sort(waits.begin(), waits.end());
  std::cout << R"({"total_us": )" << elapsed << R"(, "iteration_us": )"
            << elapsed / static_cast<double>(iterations * sessions)
            << R"(, "p99_us": )" << waits[waits.size() * 99 / 100]
            << R"(, "max_us": )" << waits.back() << "}\n"
            << std::flush;

  std::cin.get();
  for (Worker& worker : workers) worker.Halt();
  RunUntilIdle(queue, sessions);
}

}  // namespace
}  // namespace volery::benchmark

int main(int argc, char** argv) {
  absl::ParseCommandLine(argc, argv);
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  volery::benchmark::Run();
}
