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
#include "client/cpp/posix.h"

namespace volery::cli {

// Its whole process group ends with this object. Only the end of each output is
// kept, so a chatty child costs little memory.
class Process {
 public:
  enum class Event { kAnswered, kExited, kTimedOut, kStopped };

  struct Exchange {
    std::string_view input;
    // Looks at output() whenever it has grown, and may consume it. If unset,
    // the input is closed once written, and the exchange lasts until the exit.
    std::function<bool(std::string& output)> has_answer = nullptr;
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
  const std::string& output() const { return output_.text; }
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
  internal::Descriptor input_;
  Capture output_ = {.limit = size_t{4} << 20};
  Capture errors_ = {.limit = 3000};
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_PROCESS_H_
