#include "server/store/chore.h"

#include <utility>

namespace volery::server {

Chore::Chore(std::chrono::nanoseconds period,
             std::function<void(const std::stop_token&)> work)
    : thread_(
          [this, period, work = std::move(work)](const std::stop_token& stop) {
            auto due = std::chrono::steady_clock::now() + period;
            std::unique_lock lock(mutex_);
            while (true) {
              changed_.wait_until(lock, stop, due, [this] { return wanted_; });
              if (stop.stop_requested()) return;
              wanted_ = false;
              due = std::chrono::steady_clock::now() + period;
              lock.unlock();
              work(stop);
              lock.lock();
              ++rounds_;
              changed_.notify_all();
            }
          }) {}

void Chore::Wake() {
  const std::lock_guard lock(mutex_);
  wanted_ = true;
  changed_.notify_all();
}

void Chore::Await() {
  std::unique_lock lock(mutex_);
  wanted_ = true;
  changed_.notify_all();
  changed_.wait(lock, [this, seen = rounds_] { return rounds_ > seen; });
}

}  // namespace volery::server
