#include "client/cpp/private_server.h"

#include <poll.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <filesystem>
#include <string_view>
#include <thread>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"

namespace volery::internal {
namespace {

constexpr char kProgram[] = "volery-server";
constexpr std::string_view kAnnouncement = "volery-server listening on ";
constexpr int kStartTimeoutMs = 120'000;
constexpr std::chrono::seconds kStopTimeout(10);

// The settings of a shared server must not leak into a private one.
// The store may hold a password, which a flag would show to every user.
std::vector<std::string> ServerEnvironment(const std::string& store) {
  std::vector<std::string> entries = Environment();
  std::erase_if(entries, [](const std::string& entry) {
    return entry.starts_with("VOLERY_");
  });
  entries.push_back("VOLERY_STORE=" + (store.empty() ? "memory" : store));
  return entries;
}

}  // namespace

std::string ServerProgram() {
  std::error_code error;
  const std::filesystem::path beside =
      std::filesystem::read_symlink("/proc/self/exe", error)
          .replace_filename(kProgram);
  return !error && access(beside.c_str(), X_OK) == 0 ? beside.string()
                                                     : kProgram;
}

absl::StatusOr<std::unique_ptr<PrivateServer>> PrivateServer::Start(
    const std::string& store) {
  std::unique_ptr<PrivateServer> server(new PrivateServer);
  VOLERY_ASSIGN_OR_RETURN(server->token_, RandomToken());
  VOLERY_ASSIGN_OR_RETURN(Pipe input, Pipe::Open());
  VOLERY_ASSIGN_OR_RETURN(Pipe output, Pipe::Open());
  server->log_ = Descriptor(memfd_create("volery-server.log", MFD_CLOEXEC));
  if (!server->log_.is_open() || write(input.write.get(), server->token_.data(),
                                       server->token_.size()) < 0) {
    return absl::ErrnoToStatus(errno, "cannot prepare a private server");
  }
  input.write.Close();

  const absl::StatusOr<pid_t> pid =
      Spawn({ServerProgram(), "--listen", "127.0.0.1:0", "--http", "off",
             "--log-level", "error", "--token-file", "/dev/stdin",
             "--parent-pid", absl::StrCat(getpid())},
            ServerEnvironment(store),
            {input.read.get(), output.write.get(), server->log_.get()});
  if (!pid.ok()) {
    return absl::UnavailableError(
        absl::StrCat(pid.status().message(),
                     "; install it beside this program or on PATH, or name a "
                     "server with VOLERY_SERVER"));
  }
  server->pid_ = *pid;
  output.write.Close();
  VOLERY_RETURN_IF_ERROR(server->ReadAddress(output.read.get()));
  return server;
}

PrivateServer::~PrivateServer() {
  if (pid_ == 0) return;
  if (!HasEnded(pid_)) kill(pid_, SIGTERM);
  const auto deadline = std::chrono::steady_clock::now() + kStopTimeout;
  while (!HasEnded(pid_)) {
    if (std::chrono::steady_clock::now() > deadline) kill(pid_, SIGKILL);
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  Reap(pid_);
}

absl::Status PrivateServer::CheckAlive() const {
  if (!HasEnded(pid_)) return absl::OkStatus();
  return absl::UnavailableError("the private volery-server has ended" + Log());
}

absl::Status PrivateServer::ReadAddress(int output) {
  std::string line;
  while (line.find('\n') == std::string::npos) {
    pollfd watched = {.fd = output, .events = POLLIN};
    const int ready = poll(&watched, 1, kStartTimeoutMs);
    if (ready < 0 && errno == EINTR) continue;
    std::array<char, 256> buffer;
    const ssize_t count =
        ready > 0 ? read(output, buffer.data(), buffer.size()) : 0;
    if (count <= 0) break;
    line.append(buffer.data(), count);
  }
  if (!line.starts_with(kAnnouncement)) {
    return absl::UnavailableError("the private volery-server did not start" +
                                  Log());
  }
  address_ =
      line.substr(kAnnouncement.size(), line.find('\n') - kAnnouncement.size());
  return absl::OkStatus();
}

std::string PrivateServer::Log() const {
  std::string text(4096, '\0');
  const ssize_t count = pread(log_.get(), text.data(), text.size(), 0);
  text.resize(std::max<ssize_t>(count, 0));
  absl::StripAsciiWhitespace(&text);
  return text.empty() ? text : ": " + text;
}

}  // namespace volery::internal
