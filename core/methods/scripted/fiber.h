// A function with a stack of its own, which can pause in a library's callback.

#ifndef VOLERY_CORE_METHODS_SCRIPTED_FIBER_H_
#define VOLERY_CORE_METHODS_SCRIPTED_FIBER_H_

#include <ucontext.h>

#include <cstddef>
#include <functional>
#include <memory>

namespace volery::core {

// Runs only within Resume(), which any thread may call, one at a time. Nothing
// unwinds a paused body: resume it until it has finished before destroying it.
class Fiber {
 public:
  explicit Fiber(std::function<void()> body);
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;

  bool finished() const { return finished_; }

  // Runs the body until it calls Suspend() or returns.
  void Resume();
  void Suspend();

 private:
  static void Enter() noexcept;

  std::function<void()> body_;
  std::unique_ptr<char[]> stack_;
  bool finished_ = false;
  ucontext_t inside_ = {};
  ucontext_t outside_ = {};
  // The resuming thread's stack, for AddressSanitizer.
  const void* outside_stack_ = nullptr;
  size_t outside_stack_size_ = 0;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SCRIPTED_FIBER_H_
