#include "client/cli/evaluation/activity.h"

#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace volery::cli {
namespace {

namespace fs = std::filesystem;

// Rising with how much speaks against the command's being stuck.
enum class Wait { kForOthers, kForInput, kUnknown, kNone };

// The entries of a folder in /proc that are named by an id.
std::vector<pid_t> Ids(const std::string& folder) {
  std::vector<pid_t> ids;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error), end; entry != end;
       entry.increment(error)) {
    if (pid_t id = 0;
        absl::SimpleAtoi(entry->path().filename().string(), &id)) {
      ids.push_back(id);
    }
  }
  return ids;
}

// The letter after the program's name, which may itself hold anything.
char State(const std::string& thread) {
  std::string line;
  std::getline(std::ifstream(thread + "/stat"), line, '\0');
  const size_t name_end = line.rfind(") ");
  return name_end == std::string::npos ? 'X' : line[name_end + 2];
}

Wait WaitOfRead(const std::string& thread, uint64_t fd,
                const struct stat& input) {
  struct stat file = {};
  if (stat(absl::StrCat(thread, "/fd/", fd).c_str(), &file) != 0 ||
      file.st_dev != input.st_dev) {
    return Wait::kUnknown;
  }
  return file.st_ino == input.st_ino ? Wait::kForInput : Wait::kForOthers;
}

Wait WaitOf(const std::string& thread, const struct stat& input) {
  const char state = State(thread);
  if (state == 'Z' || state == 'X') return Wait::kForOthers;
  if (state != 'S') return Wait::kNone;
  int64_t call = -1;
  std::array<uint64_t, 4> arguments = {};
  std::ifstream file(thread + "/syscall");
  file >> call >> std::hex;
  for (uint64_t& argument : arguments) file >> argument;
  if (!file) return Wait::kUnknown;
  switch (call) {
    case SYS_read:
    case SYS_readv:
      return WaitOfRead(thread, arguments[0], input);
    case SYS_wait4:
    case SYS_waitid:
    case SYS_rt_sigsuspend:
      return Wait::kForOthers;
    case SYS_futex:  // Its fourth argument is the time-out.
      return arguments[3] == 0 ? Wait::kForOthers : Wait::kUnknown;
    case SYS_nanosleep:
    case SYS_clock_nanosleep:
      return Wait::kNone;
    default:
      return Wait::kUnknown;
  }
}

// Includes its descendants, which may have left its session.
Wait WaitOfProcess(pid_t pid, const struct stat& input) {
  const std::string threads = absl::StrCat("/proc/", pid, "/task/");
  Wait wait = Wait::kForOthers;
  for (const pid_t id : Ids(threads)) {
    const std::string thread = absl::StrCat(threads, id);
    wait = std::max(wait, WaitOf(thread, input));
    std::ifstream children(thread + "/children");
    for (pid_t child = 0; wait != Wait::kNone && children >> child;) {
      wait = std::max(wait, WaitOfProcess(child, input));
    }
  }
  return wait;
}

}  // namespace

Activity ActivityOf(pid_t leader, int input) {
  int unread = 0;
  struct stat pipe = {};
  if (ioctl(input, FIONREAD, &unread) != 0 || unread > 0 ||
      fstat(input, &pipe) != 0) {
    return Activity::kBusy;
  }
  Wait wait = WaitOfProcess(leader, pipe);
  if (wait == Wait::kNone) return Activity::kBusy;
  for (const pid_t pid : Ids("/proc")) {
    if (pid == leader || getsid(pid) != leader) continue;
    wait = std::max(wait, WaitOfProcess(pid, pipe));
  }
  if (wait == Wait::kNone) return Activity::kBusy;
  return wait == Wait::kForInput ? Activity::kWaitingForInput : Activity::kIdle;
}

}  // namespace volery::cli
