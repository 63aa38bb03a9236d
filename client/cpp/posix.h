// Thin owners of file descriptors and the arguments of posix_spawn.

#ifndef VOLERY_CLIENT_CPP_POSIX_H_
#define VOLERY_CLIENT_CPP_POSIX_H_

#include <sys/types.h>

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"

namespace volery::internal {

class Descriptor {
 public:
  Descriptor() = default;
  explicit Descriptor(int fd) : fd_(fd) {}
  Descriptor(Descriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Descriptor() { Close(); }

  void Close();
  int get() const { return fd_; }
  bool is_open() const { return fd_ >= 0; }

 private:
  int fd_ = -1;
};

struct Pipe {
  static absl::StatusOr<Pipe> Open();

  Descriptor read;
  Descriptor write;
};

// Random hexadecimal digits, too many to guess or to repeat.
absl::StatusOr<std::string> RandomToken();

// This process's environment, as NAME=VALUE.
std::vector<std::string> Environment();

// Starts `arguments[0]`, searched on PATH, with no shell. It leads a process
// session of its own, so the terminal's signals do not reach it, and has
// `streams` as its standard input, output and error. An empty `directory` is
// this process's.
absl::StatusOr<pid_t> Spawn(std::vector<std::string> arguments,
                            std::vector<std::string> environment,
                            std::array<int, 3> streams,
                            const std::string& directory = {});

// Waits for a child to end, and returns its wait status.
int Reap(pid_t pid);

// Whether a child has ended. It is left to be reaped, so its id stays its own.
bool HasEnded(pid_t pid);

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_POSIX_H_
