#ifndef VOLERY_SERVER_STORE_CHORE_H_
#define VOLERY_SERVER_STORE_CHORE_H_

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>

namespace volery::server {

// Runs a function on a thread of its own, once a period and on request.
// Declare it after everything that the function uses.
class Chore {
 public:
  Chore(std::chrono::nanoseconds period,
        std::function<void(const std::stop_token&)> work);

  // Asks for a round now.
  void Wake();

  // Asks for a round, and waits for the end of the next or the current one.
  void Await();

 private:
  std::mutex mutex_;
  std::condition_variable_any changed_;
  bool wanted_ = false;
  int64_t rounds_ = 0;
  std::jthread thread_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_STORE_CHORE_H_
