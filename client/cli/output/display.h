// Shows a run as it goes: MATLAB's table, and a progress line on a terminal.

#ifndef VOLERY_CLIENT_CLI_OUTPUT_DISPLAY_H_
#define VOLERY_CLIENT_CLI_OUTPUT_DISPLAY_H_

#include <chrono>
#include <cstdint>
#include <mutex>
#include <string>
#include <thread>

#include "client/cli/job/job.h"
#include "volery/v1/session.pb.h"

namespace volery::cli {

// Thread-safe.
class Display {
 public:
  // With `json`, standard output is left to the caller.
  Display(DisplayLevel level, int interval, bool json);
  ~Display();

  void OnSession(const v1::Session& session);
  void OnProgress(const v1::OptimValues& values);
  // A point has been evaluated here, ahead of the iteration's end.
  void OnEvaluation();

 private:
  using Clock = std::chrono::steady_clock;

  void PrintRow(const v1::OptimValues& values);
  void Animate(const std::stop_token& stop);
  std::string StatusLine();

  const DisplayLevel level_;
  const int interval_;
  const bool json_;
  const bool has_status_line_;

  std::mutex mutex_;  // Guards all but the thread.
  v1::Options options_;
  std::string algorithm_;
  bool has_front_ = false;
  v1::Session::State state_ = v1::Session::STATE_UNSPECIFIED;
  v1::OptimValues latest_;
  Clock::time_point latest_time_ = Clock::now();
  int64_t evaluations_since_ = 0;
  int64_t rows_ = 0;
  std::string stage_;

  std::jthread animator_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_OUTPUT_DISPLAY_H_
