// The run that every stream benchmark makes: the sphere, with no stopping rule.

#ifndef VOLERY_TESTS_BENCHMARKS_SPEED_WORKLOAD_H_
#define VOLERY_TESTS_BENCHMARKS_SPEED_WORKLOAD_H_

#include <grpcpp/create_channel.h>

#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <iostream>
#include <numeric>
#include <span>
#include <string>

#include "volery/v1/options.pb.h"

namespace volery::benchmark {

using Clock = std::chrono::steady_clock;

inline double MicrosecondsSince(Clock::time_point start) {
  return std::chrono::duration<double, std::micro>(Clock::now() - start)
      .count();
}

[[noreturn]] inline void Fail(const std::string& message) {
  std::cerr << message << '\n';
  std::_Exit(1);
}

inline void Sphere(std::span<const double> points, std::span<double> values) {
  const size_t nvars = points.size() / values.size();
  for (size_t i = 0; i < values.size(); ++i) {
    const auto x = points.subspan(i * nvars, nvars);
    values[i] = std::transform_reduce(x.begin(), x.end(), x.begin(), 0.0);
  }
}

inline v1::Options EndlessOptions(int particles, bool full_history) {
  constexpr int64_t kNever = 1'000'000'000;
  v1::Options options;
  options.set_seed(1);
  options.set_swarm_size(particles);
  options.set_max_iterations(kNever);
  options.set_max_stall_iterations(kNever);
  options.set_history(full_history ? v1::HISTORY_FULL : v1::HISTORY_SUMMARY);
  return options;
}

// A channel that shares its connection with no other.
inline std::shared_ptr<grpc::Channel> Connect(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(),
                                   arguments);
}

}  // namespace volery::benchmark

#endif  // VOLERY_TESTS_BENCHMARKS_SPEED_WORKLOAD_H_
