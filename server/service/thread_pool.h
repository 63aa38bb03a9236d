// Threads for work that must not run on gRPC's own.

#ifndef VOLERY_SERVER_SERVICE_THREAD_POOL_H_
#define VOLERY_SERVER_SERVICE_THREAD_POOL_H_

#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

namespace volery::server {

using Task = std::function<void()>;

class ThreadPool {
 public:
  explicit ThreadPool(int threads);
  // Runs every task first, those that they post too.
  ~ThreadPool();

  void Post(Task task);

 private:
  void Work();

  std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<Task> tasks_;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

// Runs its tasks in order on a pool, and so never takes more than one thread.
// Must be owned by a shared_ptr.
class Strand : public std::enable_shared_from_this<Strand> {
 public:
  explicit Strand(ThreadPool& pool) : pool_(pool) {}

  void Post(Task task);

 private:
  void Schedule();
  void RunOne();

  ThreadPool& pool_;
  std::mutex mutex_;
  std::deque<Task> tasks_;  // The front one is running or scheduled.
};

// Runs the tasks of one key in order, so that however many wait for the same
// slow thing, they take only one of the threads.
class KeyedPool {
 public:
  explicit KeyedPool(int threads);

  // Tasks with an empty key have no order.
  void Post(const std::string& key, Task task);

 private:
  ThreadPool pool_;
  std::vector<std::shared_ptr<Strand>> strands_;  // By the key's hash.
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_THREAD_POOL_H_
