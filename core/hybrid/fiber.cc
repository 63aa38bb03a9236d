#include "core/hybrid/fiber.h"

#include <pthread.h>
#include <sys/mman.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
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

// Pages are only backed once touched. The guard is a multiple of any page size.
constexpr size_t kGuardSize = size_t{64} << 10;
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

void* MapStack() {
  void* mapping = mmap(nullptr, kGuardSize + kStackSize, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
  if (mapping == MAP_FAILED || mprotect(mapping, kGuardSize, PROT_NONE) != 0) {
    // As fatal as any other failed allocation.
    std::perror("volery: no memory for a stack");
    std::abort();
  }
  return mapping;
}

}  // namespace

Fiber::Fiber(std::function<void()> body)
    : body_(std::move(body)), mapping_(MapStack()) {
  getcontext(&inside_);
  inside_.uc_stack.ss_sp = static_cast<char*>(mapping_) + kGuardSize;
  inside_.uc_stack.ss_size = kStackSize;
  inside_.uc_link = &outside_;
  makecontext(&inside_, &Enter, 0);
}

Fiber::~Fiber() { munmap(mapping_, kGuardSize + kStackSize); }

void Fiber::Resume() {
  resuming = this;
  // A context carries a signal mask, which must be this thread's.
  pthread_sigmask(SIG_SETMASK, nullptr, &inside_.uc_sigmask);
  void* fake_stack = nullptr;
  StartSwitch(&fake_stack, static_cast<char*>(mapping_) + kGuardSize,
              kStackSize);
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
