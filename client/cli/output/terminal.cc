#include "client/cli/output/terminal.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <utility>

namespace volery::cli {
namespace {

constexpr std::string_view kEraseLine = "\r\x1b[K";
constexpr std::chrono::seconds kTimeToStop(2);

struct State {
  std::stop_source stop;
  std::atomic<bool> stops_gently = false;
  std::atomic<int> print_error = 0;
  std::mutex mutex;  // Guards the streams and `status_line`.
  std::string status_line;
};

// Never destroyed, because the signal thread outlives main.
State& Shared() {
  static auto* const state = new State;
  return *state;
}

// Returns errno, or 0.
int WriteAll(int fd, std::string_view text) {
  while (!text.empty()) {
    const ssize_t count = write(fd, text.data(), text.size());
    if (count >= 0) {
      text.remove_prefix(count);
    } else if (errno == EAGAIN) {
      pollfd writable = {fd, POLLOUT};
      poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      return errno;
    }
  }
  return 0;
}

int WriteAboveStatusLine(int fd, std::string_view text) {
  const std::lock_guard lock(Shared().mutex);
  const std::string& line = Shared().status_line;
  if (!line.empty()) WriteAll(STDERR_FILENO, kEraseLine);
  const int error = WriteAll(fd, text);
  WriteAll(STDERR_FILENO, line);
  return error;
}

void AwaitSignals(sigset_t signals) {
  int signal = 0;
  sigwait(&signals, &signal);
  if (Shared().stops_gently) {
    Shared().stop.request_stop();
    // Supervisors often signal both the process and its group. That must not
    // cut short the ending of the commands.
    const auto earliest = std::chrono::steady_clock::now() + kTimeToStop;
    do {
      sigwait(&signals, &signal);
    } while (std::chrono::steady_clock::now() < earliest);
  }
  _exit(kExitInterrupted);
}

bool IsIgnored(int signal) {
  struct sigaction action = {};
  sigaction(signal, nullptr, &action);
  return action.sa_handler == SIG_IGN;
}

}  // namespace

void InitTerminal() {
  // A pipe must not take the number of a stream that the caller closed.
  int spare = 0;
  do {
    spare = open("/dev/null", O_RDWR);
  } while (spare >= 0 && spare <= STDERR_FILENO);
  close(spare);
  // Each job needs three pipes.
  if (rlimit files = {}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur =
        std::max(files.rlim_cur, std::min<rlim_t>(files.rlim_max, 1 << 15));
    setrlimit(RLIMIT_NOFILE, &files);
  }

  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGCHLD, SIG_DFL);
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  if (!IsIgnored(SIGHUP)) sigaddset(&signals, SIGHUP);  // As under nohup.
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::thread(AwaitSignals, signals).detach();
}

std::stop_token StopOnInterrupt() {
  Shared().stops_gently = true;
  return Shared().stop.get_token();
}

void Print(std::string_view text) {
  if (PrintError() != 0) return;
  Shared().print_error = WriteAboveStatusLine(STDOUT_FILENO, text);
  if (PrintError() != 0) Shared().stop.request_stop();
}

void PrintToStderr(std::string_view text) {
  WriteAboveStatusLine(STDERR_FILENO, text);
}

void Warn(const std::string& message) {
  PrintToStderr("volery: " + Printable(message) + "\n");
}

int PrintError() { return Shared().print_error; }

bool CanShowStatusLine() {
  const char* term = std::getenv("TERM");
  return isatty(STDERR_FILENO) &&
         (term == nullptr || std::string_view(term) != "dumb");
}

void SetStatusLine(std::string line) {
  winsize size = {};
  ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
  // A line that wraps could not be erased.
  line = line.substr(0, (size.ws_col > 0 ? size.ws_col : 80) - 1);
  const std::lock_guard lock(Shared().mutex);
  if (line == Shared().status_line) return;
  WriteAll(STDERR_FILENO, std::string(kEraseLine) + line);
  Shared().status_line = std::move(line);
}

std::string Printable(std::string_view text) {
  std::string printable;
  for (const char letter : text) {
    const bool control = (letter & 0xE0) == 0 || letter == 0x7F;
    if (letter == '\r') continue;
    printable += control && letter != '\n' && letter != '\t' ? '?' : letter;
  }
  return printable;
}

}  // namespace volery::cli
