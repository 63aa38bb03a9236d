// Prints the microseconds that an iteration of 100 particles x 10 variables
// takes through the C++ client, or that its payload takes to an echo server.

#include <iostream>
#include <string>

#include "absl/synchronization/mutex.h"
#include "echo.grpc.pb.h"
#include "tests/benchmarks/speed/workload.h"
#include "volery/client.h"

namespace volery::benchmark {
namespace {

constexpr int kParticles = 100;
constexpr int kVariables = 10;
constexpr int kWarmUp = 100;

// With `polls`, it never sleeps, as the client does not while replies are
// quick.
double TimeEcho(const std::string& address, int iterations, bool polls) {
  const auto stub = echo::Echo::NewStub(Connect(address));
  grpc::ClientContext context;
  grpc::CompletionQueue queue;
  const auto await = [&queue, polls] {
    void* tag = nullptr;
    bool ok = false;
    const gpr_timespec deadline = polls ? gpr_inf_past(GPR_CLOCK_MONOTONIC)
                                        : gpr_inf_future(GPR_CLOCK_MONOTONIC);
    while (queue.AsyncNext(&tag, &ok, deadline) ==
           grpc::CompletionQueue::TIMEOUT) {
    }
    if (!ok) Fail("the echo failed");
  };
  const auto stream = stub->AsyncExchange(&context, &queue, &queue);
  await();
  echo::Numbers values;
  echo::Numbers points;
  values.mutable_values()->Resize(kParticles, 0.5);
  Clock::time_point start;
  for (int i = -kWarmUp; i < iterations; ++i) {
    if (i == 0) start = Clock::now();
    stream->Write(values, &queue);
    await();
    stream->Read(&points, &queue);
    await();
    if (points.values_size() != kParticles * kVariables) Fail("a short echo");
  }
  const double elapsed = MicrosecondsSince(start);
  context.TryCancel();
  return elapsed / iterations;
}

double TimeClient(const std::string& address, int iterations,
                  bool full_history) {
  const absl::StatusOr<Client> client = Client::Connect({.server = address});
  if (!client.ok()) Fail(client.status().ToString());
  Clock::time_point start;
  double elapsed = 0;
  const auto stopwatch = [&](const v1::OptimValues& progress) {
    if (progress.iteration() == kWarmUp) start = Clock::now();
    if (progress.iteration() < kWarmUp + iterations) return false;
    if (elapsed == 0) elapsed = MicrosecondsSince(start);
    return true;
  };
  const absl::StatusOr<v1::Result> result = client->Minimize(
      Objective::Vectorized(Sphere), Box(kVariables, {-100}, {100}),
      EndlessOptions(kParticles, full_history), {.output_fcn = stopwatch});
  if (!result.ok()) Fail(result.status().ToString());
  if (elapsed == 0) Fail("the run ended early: " + result->message());
  return elapsed / iterations;
}

}  // namespace
}  // namespace volery::benchmark

int main(int argc, char** argv) {
  using volery::benchmark::TimeClient, volery::benchmark::TimeEcho;
  if (argc != 4) {
    volery::benchmark::Fail(
        "usage: stream_benchmark echo|polling-echo|summary|full ADDRESS "
        "ITERATIONS");
  }
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  const std::string mode = argv[1];
  const int iterations = std::stoi(argv[3]);
  std::cout << (mode.ends_with("echo")
                    ? TimeEcho(argv[2], iterations, mode != "echo")
                    : TimeClient(argv[2], iterations, mode == "full"))
            << '\n';
}
