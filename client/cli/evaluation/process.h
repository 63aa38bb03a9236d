// A child process whose three standard streams are pipes.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_PROCESS_H_
#define VOLERY_CLIENT_CLI_EVALUATION_PROCESS_H_

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/evaluation/activity.h"
#include "client/cpp/posix.h"

namespace volery::cli {

// Its whole process group ends with this object, and with this program however
// that ends. A chatty child costs little memory.
class Process {
 public:
  enum class Event { kAnswered, kExited, kTimedOut, kStopped, kSilent };

  struct Exchange {
    std::string_view input;
    // Otherwise the input is closed once it is written.
    bool keeps_input_open = false;
    // Called whenever output() has grown, and should consume it. Returning true
    // ends the exchange with kAnswered.
    std::function<bool(std::string& output)> on_output = nullptr;
    // Called often once the input is written, with the seconds since then or
    // since the last output. Returning true ends the exchange with kSilent.
    std::function<bool(double seconds)> on_silence = nullptr;
    double timeout = 0;  // Seconds.
    std::stop_token stop_token = {};
  };

  static absl::StatusOr<std::unique_ptr<Process>> Start(
      std::vector<std::string> arguments, std::vector<std::string> environment,
      const std::string& directory);

  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process() { End(); }

  Event Run(Exchange exchange);

  // Ends the process group, politely at first. Returns how the process ended,
  // such as "exited with status 3", or empty for success.
  std::string End();

  void CloseInput() { input_.Close(); }
  bool HasEnded() const;
  Activity activity() const { return ActivityOf(pid_, input_.get()); }
  // What has been read and not consumed.
  std::string& output() { return output_.text; }
  // Adds to output() what has come since the last exchange.
  void ReadOutput();
  std::string TakeErrors();

 private:
  struct Capture {
    // Returns whether there was anything to read.
    bool Read();

    internal::Descriptor pipe;
    size_t limit;
    std::string text;
  };

  Process() = default;

  // Sends SIGTERM and gives the whole group time to clean up. If the leader
  // exits in that time, it is reaped and the group is ended.
  void Terminate();
  void Write(std::string_view& input);
  void Wait(bool has_input, std::chrono::microseconds longest) const;

  pid_t pid_ = 0;
  std::optional<int> wait_status_;
  internal::Pipe lifeline_;
  internal::Descriptor input_;
  Capture output_ = {.limit = size_t{8} << 20};
  Capture errors_ = {.limit = 3000};
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_PROCESS_H_
