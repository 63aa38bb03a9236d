// A real volery-server, found on PATH, and what the client's tests share.

#ifndef VOLERY_TESTS_CLIENT_CPP_TEST_SERVER_H_
#define VOLERY_TESTS_CLIENT_CPP_TEST_SERVER_H_

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "volery/client.h"

namespace volery {

// It keeps its address and its SQLite store across restarts.
class TestServer {
 public:
  explicit TestServer(std::vector<std::string> flags = {});
  ~TestServer();

  void Start();
  void Kill();

  const std::string& address() const { return address_; }
  const std::filesystem::path& folder() const { return folder_; }
  Client Connect(ClientSettings settings = {}) const;

 private:
  std::vector<std::string> flags_;
  std::filesystem::path folder_;
  std::string address_ = "127.0.0.1:0";
  pid_t pid_ = 0;
};

double Sphere(std::span<const double> x);

// Seed 1, with no stall test: `swarm_size * (iterations + 1)` evaluations.
v1::Options FixedRun(int swarm_size, int iterations);

std::vector<v1::Evaluation> History(const Client& client,
                                    const std::string& session);

// Polls for up to a minute, and returns whether `condition` came true.
bool Eventually(const std::function<bool()>& condition);

}  // namespace volery

#endif  // VOLERY_TESTS_CLIENT_CPP_TEST_SERVER_H_
