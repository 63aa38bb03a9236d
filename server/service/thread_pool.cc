#include "server/service/thread_pool.h"

#include <utility>

namespace volery::server {

ThreadPool::ThreadPool(int threads) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Work(); });
}

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void ThreadPool::Post(Task task) {
  {
    const std::lock_guard lock(mutex_);
    tasks_.push_back(std::move(task));
  }
  wake_.notify_one();
}

void ThreadPool::Work() {
  for (;;) {
    std::unique_lock lock(mutex_);
    wake_.wait(lock, [this] { return stopping_ || !tasks_.empty(); });
    if (tasks_.empty()) return;
    const Task task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    task();
  }
}

void Strand::Post(Task task) {
  const std::lock_guard lock(mutex_);
  tasks_.push_back(std::move(task));
  if (tasks_.size() == 1) Schedule();
}

void Strand::Schedule() {
  pool_.Post([self = shared_from_this()] { self->RunOne(); });
}

// One task a turn, so that a busy strand takes turns with the others.
void Strand::RunOne() {
  std::unique_lock lock(mutex_);
  const Task task = std::move(tasks_.front());
  lock.unlock();
  task();
  lock.lock();
  tasks_.pop_front();
  if (!tasks_.empty()) Schedule();
  lock.unlock();
}

KeyedPool::KeyedPool(int threads) : pool_(threads), strands_(256) {
  for (auto& strand : strands_) strand = std::make_shared<Strand>(pool_);
}

void KeyedPool::Post(const std::string& key, Task task) {
  if (key.empty()) return pool_.Post(std::move(task));
  strands_[std::hash<std::string>()(key) % strands_.size()]->Post(
      std::move(task));
}

}  // namespace volery::server
