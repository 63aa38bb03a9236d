#include "core/methods/scripted/fiber.h"

#include <pthread.h>

#include <csignal>
#include <utility>

// Null unless AddressSanitizer is linked in.
extern "C" {
[[gnu::weak]] void __sanitizer_start_switch_fiber(void** fake_stack,
                                                  const void* bottom,
                                                  size_t size);
[[gnu::weak]] void __sanitizer_finish_switch_fiber(void* fake_stack,
                                                   const void** old_bottom,
                                                   size_t* old_size);
}

namespace volery::core {
namespace {

// Far more than the methods use, as none recurses; pages are only backed once
// touched. A guard page for each would use up the process's memory mappings.
constexpr size_t kStackSize = size_t{256} << 10;

// makecontext cannot portably pass a pointer.
thread_local Fiber* resuming = nullptr;

void StartSwitch(void** fake_stack, const void* bottom, size_t size) {
  if (__sanitizer_start_switch_fiber != nullptr) {
    __sanitizer_start_switch_fiber(fake_stack, bottom, size);
  }
}

void FinishSwitch(void* fake_stack, const void** bottom, size_t* size) {
  if (__sanitizer_finish_switch_fiber != nullptr) {
    __sanitizer_finish_switch_fiber(fake_stack, bottom, size);
  }
}

}  // namespace

Fiber::Fiber(std::function<void()> body)
    : body_(std::move(body)),
      stack_(std::make_unique_for_overwrite<char[]>(kStackSize)) {
  getcontext(&inside_);
  inside_.uc_stack.ss_sp = stack_.get();
  inside_.uc_stack.ss_size = kStackSize;
  inside_.uc_link = &outside_;
  makecontext(&inside_, &Enter, 0);
}

void Fiber::Resume() {
  resuming = this;
  // A context carries a signal mask, which must be this thread's.
  pthread_sigmask(SIG_SETMASK, nullptr, &inside_.uc_sigmask);
  void* fake_stack = nullptr;
  StartSwitch(&fake_stack, stack_.get(), kStackSize);
  swapcontext(&outside_, &inside_);
  FinishSwitch(fake_stack, nullptr, nullptr);
}

void Fiber::Suspend() {
  void* fake_stack = nullptr;
  StartSwitch(&fake_stack, outside_stack_, outside_stack_size_);
  swapcontext(&inside_, &outside_);
  FinishSwitch(fake_stack, &outside_stack_, &outside_stack_size_);
}

void Fiber::Enter() noexcept {
  Fiber& self = *resuming;
  FinishSwitch(nullptr, &self.outside_stack_, &self.outside_stack_size_);
  self.body_();
  self.finished_ = true;
  StartSwitch(nullptr, self.outside_stack_, self.outside_stack_size_);
}

}  // namespace volery::core
