#include "client/cli/evaluation/process.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

using internal::Descriptor;
using internal::Pipe;
using Clock = std::chrono::steady_clock;

// The end of its pipes usually announces a child's exit. But its own children
// may hold them open, so the exit is also looked for at growing intervals.
constexpr std::chrono::microseconds kShortestWait(50);
constexpr std::chrono::microseconds kLongestWait(50'000);
constexpr std::chrono::microseconds kGroupWait(5'000);
constexpr double kSecondsToClean = 1;
// Enough reads to empty the largest pipe.
constexpr int kLastReads = 16;

Descriptor NonBlocking(Descriptor descriptor) {
  fcntl(descriptor.get(), F_SETFL, O_NONBLOCK);
  return descriptor;
}

// When one end of a pipe is closed, Linux signals the owner of the other. With
// both ends held here, the group is killed as soon as this program's files are
// closed, even if it is killed itself. Unlike PR_SET_PDEATHSIG, this reaches
// the command's own children.
void KillOnClose(const Pipe& pipe, pid_t group) {
  for (const int end : {pipe.read.get(), pipe.write.get()}) {
    fcntl(end, F_SETOWN, -group);
    fcntl(end, F_SETSIG, SIGKILL);
    fcntl(end, F_SETFL, O_ASYNC);
  }
}

double SecondsSince(Clock::time_point time) {
  return std::chrono::duration<double>(Clock::now() - time).count();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Process>> Process::Start(
    std::vector<std::string> arguments, std::vector<std::string> environment,
    const std::string& directory) {
  VOLERY_ASSIGN_OR_RETURN(Pipe lifeline, Pipe::Open());
  VOLERY_ASSIGN_OR_RETURN(Pipe input, Pipe::Open());
  VOLERY_ASSIGN_OR_RETURN(Pipe output, Pipe::Open());
  VOLERY_ASSIGN_OR_RETURN(Pipe errors, Pipe::Open());
  VOLERY_ASSIGN_OR_RETURN(
      const pid_t pid,
      internal::Spawn(
          std::move(arguments), std::move(environment),
          {input.read.get(), output.write.get(), errors.write.get()},
          directory));
  KillOnClose(lifeline, pid);
  std::unique_ptr<Process> process(new Process);
  process->pid_ = pid;
  process->lifeline_ = std::move(lifeline);
  process->input_ = NonBlocking(std::move(input.write));
  process->output_.pipe = NonBlocking(std::move(output.read));
  process->errors_.pipe = NonBlocking(std::move(errors.read));
  return process;
}

Process::Event Process::Run(Exchange exchange) {
  const Clock::time_point began = Clock::now();
  Clock::time_point heard = began;
  for (auto wait = kShortestWait;; wait = std::min(2 * wait, kLongestWait)) {
    if (!exchange.input.empty()) heard = Clock::now();
    Write(exchange.input);
    if (exchange.input.empty() && !exchange.keeps_input_open) CloseInput();
    const bool was_open = output_.pipe.is_open();
    const bool exited = HasEnded();
    for (int reads = exited ? kLastReads : 1; reads > 0; --reads) {
      errors_.Read();
      if (!output_.Read() || !exchange.on_output) continue;
      if (exchange.on_output(output_.text)) return Event::kAnswered;
      heard = Clock::now();
    }
    if (exited) return Event::kExited;
    if (exchange.stop_token.stop_requested()) return Event::kStopped;
    if (SecondsSince(began) > exchange.timeout) return Event::kTimedOut;
    if (exchange.on_silence && exchange.on_silence(SecondsSince(heard))) {
      return Event::kSilent;
    }
    if (was_open && !output_.pipe.is_open()) wait = kShortestWait;
    Wait(!exchange.input.empty(), wait);
  }
}

void Process::ReadOutput() {
  for (int reads = kLastReads; reads > 0 && output_.Read(); --reads) {
  }
}

std::string Process::End() {
  if (!HasEnded()) Terminate();
  if (!wait_status_) {
    kill(-pid_, SIGKILL);
    wait_status_ = internal::Reap(pid_);
  }
  const int status = *wait_status_;
  if (WIFSIGNALED(status)) {
    return absl::StrCat("was killed by signal ", WTERMSIG(status), " (",
                        strsignal(WTERMSIG(status)), ")");
  }
  if (WEXITSTATUS(status) == 0) return "";
  return absl::StrCat("exited with status ", WEXITSTATUS(status));
}

void Process::Terminate() {
  const auto deadline =
      Clock::now() + std::chrono::duration<double>(kSecondsToClean);
  kill(-pid_, SIGTERM);
  if (Run({.timeout = kSecondsToClean}) != Event::kExited) return;
  // The leader counts as a member until it is reaped. The group's id is not
  // reused while there is any other.
  wait_status_ = internal::Reap(pid_);
  while (kill(-pid_, 0) == 0) {
    if (Clock::now() > deadline) {
      kill(-pid_, SIGKILL);
      return;
    }
    errors_.Read();
    output_.Read();
    Wait(/*has_input=*/false, kGroupWait);
  }
}

bool Process::HasEnded() const {
  return wait_status_.has_value() || internal::HasEnded(pid_);
}

std::string Process::TakeErrors() {
  errors_.Read();
  std::string text = std::exchange(errors_.text, {});
  if (text.size() <= errors_.limit) return text;
  return "..." + text.substr(text.size() - errors_.limit);
}

bool Process::Capture::Read() {
  if (!pipe.is_open()) return false;
  std::array<char, 1 << 16> buffer;
  const ssize_t count = read(pipe.get(), buffer.data(), buffer.size());
  if (count == 0) pipe.Close();
  if (count <= 0) return false;
  if (text.size() > 2 * limit) text.erase(0, text.size() - limit);
  text.append(buffer.data(), count);
  return true;
}

void Process::Write(std::string_view& input) {
  if (input.empty()) return;
  const ssize_t count = write(input_.get(), input.data(), input.size());
  if (count >= 0) {
    input.remove_prefix(count);
  } else if (errno != EAGAIN && errno != EINTR) {
    input = {};  // The child does not want it.
  }
}

void Process::Wait(bool has_input, std::chrono::microseconds longest) const {
  std::array<pollfd, 3> watched = {{{has_input ? input_.get() : -1, POLLOUT},
                                    {output_.pipe.get(), POLLIN},
                                    {errors_.pipe.get(), POLLIN}}};
  const timespec timeout = {.tv_nsec = longest.count() * 1000};
  ppoll(watched.data(), watched.size(), &timeout, nullptr);
}

}  // namespace volery::cli
