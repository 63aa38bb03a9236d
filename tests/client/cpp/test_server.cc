#include "tests/client/cpp/test_server.h"

#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <stdexcept>
#include <thread>
#include <utility>

#include "client/cpp/posix.h"

namespace volery {
namespace {

// The developer's own settings must not reach the tests.
// NOLINTNEXTLINE(bugprone-throwing-static-initialization)
const bool kEnvironmentIsClean = [] {
  for (const std::string& entry : internal::Environment()) {
    if (entry.starts_with("VOLERY_")) {
      unsetenv(entry.substr(0, entry.find('=')).c_str());
    }
  }
  return true;
}();

}  // namespace

TestServer::TestServer(std::vector<std::string> flags)
    : flags_(std::move(flags)) {
  std::string folder = std::filesystem::temp_directory_path() / "volery-XXXXXX";
  folder_ = mkdtemp(folder.data());
  Start();
}

TestServer::~TestServer() {
  Kill();
  std::filesystem::remove_all(folder_);
}

void TestServer::Start() {
  std::vector<std::string> command = {
      "volery-server",     "--listen=" + address_,
      "--http=off",        "--store=" + (folder_ / "store.db").string(),
      "--log-level=error", "--parent-pid=" + std::to_string(getpid())};
  command.insert(command.end(), flags_.begin(), flags_.end());
  internal::Pipe output = internal::Pipe::Open().value();
  pid_ = internal::Spawn(command, internal::Environment(),
                         {STDIN_FILENO, output.write.get(), STDERR_FILENO})
             .value();
  output.write.Close();
  std::string line;
  for (char letter = 0;
       read(output.read.get(), &letter, 1) == 1 && letter != '\n';) {
    line += letter;
  }
  if (line.empty()) throw std::runtime_error("volery-server did not start");
  address_ = line.substr(line.rfind(' ') + 1);
}

void TestServer::Kill() {
  if (pid_ == 0) return;
  kill(pid_, SIGKILL);
  internal::Reap(std::exchange(pid_, 0));
}

Client TestServer::Connect(ClientSettings settings) const {
  settings.server = address_;
  if (!settings.on_warning) settings.on_warning = [](const std::string&) {};
  return Client::Connect(settings).value();
}

double Sphere(std::span<const double> x) {
  double sum = 0;
  for (const double value : x) sum += value * value;
  return sum;
}

v1::Options FixedRun(int swarm_size, int iterations) {
  v1::Options options;
  options.set_seed(1);
  options.set_swarm_size(swarm_size);
  options.set_max_iterations(iterations);
  options.set_function_tolerance(0);
  return options;
}

std::vector<v1::Evaluation> History(const Client& client,
                                    const std::string& session) {
  std::vector<v1::Evaluation> history;
  const absl::Status status =
      client.Evaluations(session, [&](const v1::Evaluation& evaluation) {
        history.push_back(evaluation);
        return true;
      });
  if (!status.ok()) throw std::runtime_error(status.ToString());
  return history;
}

bool Eventually(const std::function<bool()>& condition) {
  using std::chrono::steady_clock;
  const auto deadline = steady_clock::now() + std::chrono::minutes(1);
  while (!condition()) {
    if (steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  return true;
}

}  // namespace volery
