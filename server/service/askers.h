// The callers of Ask that wait for a point.

#ifndef VOLERY_SERVER_SERVICE_ASKERS_H_
#define VOLERY_SERVER_SERVICE_ASKERS_H_

#include <map>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "server/service/thread_pool.h"

namespace volery::server {

// Safe for concurrent use. Each task runs once, outside the lock.
class Askers {
 public:
  void Add(const std::string& session_id, Task wake) {
    std::unique_lock lock(mutex_);
    if (!closed_) return waiting_[session_id].push_back(std::move(wake));
    lock.unlock();
    wake();
  }

  void Wake(const std::string& session_id) {
    std::unique_lock lock(mutex_);
    const auto node = waiting_.extract(session_id);
    lock.unlock();
    if (!node) return;
    for (const Task& wake : node.mapped()) wake();
  }

  // After `close`, whoever is added wakes at once.
  void WakeAll(bool close) {
    std::unique_lock lock(mutex_);
    closed_ |= close;
    const auto all = std::exchange(waiting_, {});
    lock.unlock();
    for (const auto& [session_id, tasks] : all) {
      for (const Task& wake : tasks) wake();
    }
  }

 private:
  std::mutex mutex_;
  std::map<std::string, std::vector<Task>> waiting_;
  bool closed_ = false;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_ASKERS_H_
