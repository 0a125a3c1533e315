// A stackful coroutine that the sanitizers know of.
#pragma once

#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#include <cstddef>
#include <cstdlib>
#include <functional>
#include <utility>

// NOLINTBEGIN(bugprone-reserved-identifier): each is null without its sanitizer
extern "C" {
[[gnu::weak]] void* __tsan_get_current_fiber();
[[gnu::weak]] void* __tsan_create_fiber(unsigned flags);
[[gnu::weak]] void __tsan_destroy_fiber(void* fiber);
[[gnu::weak]] void __tsan_switch_to_fiber(void* fiber, unsigned flags);
[[gnu::weak]] void __sanitizer_start_switch_fiber(void** saved, const void* stack, size_t bytes);
[[gnu::weak]] void __sanitizer_finish_switch_fiber(void* saved, const void** stack, size_t* bytes);
[[gnu::weak]] void __asan_unpoison_memory_region(const volatile void* start, size_t bytes);
}
// NOLINTEND(bugprone-reserved-identifier)

namespace ftgc::test {

class Fiber {
 public:
  // It starts at the first `resume`. An overflow of its stack meets a guard page.
  explicit Fiber(std::function<void()> body, std::size_t stack_bytes = std::size_t{256} << 10U)
      : body_(std::move(body)),
        mapping_(mmap(nullptr, guard_bytes() + stack_bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
    if (mapping_ == MAP_FAILED || mprotect(mapping_, guard_bytes(), PROT_NONE) != 0) std::abort();
    own_.stack = static_cast<char*>(mapping_) + guard_bytes();
    own_.stack_bytes = stack_bytes;
    getcontext(&own_.context);
    own_.context.uc_stack.ss_sp = const_cast<void*>(own_.stack);
    own_.context.uc_stack.ss_size = stack_bytes;
    makecontext(&own_.context, enter, 0);
    // Or ASan's swapcontext would forget, at each switch, what it knows of the stack.
    own_.context.uc_stack = {};
    if (__tsan_create_fiber != nullptr) own_.for_tsan = __tsan_create_fiber(0);
  }
  ~Fiber() {
    if (__tsan_destroy_fiber != nullptr) __tsan_destroy_fiber(own_.for_tsan);
    if (__asan_unpoison_memory_region != nullptr) {
      __asan_unpoison_memory_region(own_.stack, own_.stack_bytes);
    }
    munmap(mapping_, guard_bytes() + own_.stack_bytes);
  }
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;

  [[nodiscard]] bool is_done() const { return is_done_; }

  // Runs it until it parks or ends.
  void resume() {
    if (is_done_) return;
    Fiber* outer = std::exchange(running_, this);
    if (__tsan_get_current_fiber != nullptr) resumer_.for_tsan = __tsan_get_current_fiber();
    jump(resumer_, own_, &resumer_.for_asan);
    land(resumer_, own_);
    running_ = outer;
  }
  void finish() {
    while (!is_done_) resume();
  }

  // Goes back to whoever resumed this fiber. Does nothing on a thread's own stack.
  static void park() {
    Fiber* self = running_;
    if (self == nullptr) return;
    jump(self->own_, self->resumer_, &self->own_.for_asan);
    land(self->own_, self->resumer_);
  }

 private:
  struct Side {
    ucontext_t context{};
    const void* stack = nullptr;
    std::size_t stack_bytes = 0;
    void* for_tsan = nullptr;
    void* for_asan = nullptr;
  };

  static std::size_t guard_bytes() { return static_cast<std::size_t>(getpagesize()); }

  static void jump(Side& from, Side& to, void** for_asan) {
    if (__sanitizer_start_switch_fiber != nullptr) {
      __sanitizer_start_switch_fiber(for_asan, to.stack, to.stack_bytes);
    }
    if (__tsan_switch_to_fiber != nullptr) __tsan_switch_to_fiber(to.for_tsan, 0);
    swapcontext(&from.context, &to.context);
  }
  static void land(const Side& on, Side& from) {
    if (__sanitizer_finish_switch_fiber != nullptr) {
      __sanitizer_finish_switch_fiber(on.for_asan, &from.stack, &from.stack_bytes);
    }
  }
  static void enter() {
    Fiber& self = *running_;
    land(self.own_, self.resumer_);
    self.body_();
    self.is_done_ = true;
    jump(self.own_, self.resumer_, nullptr);
  }

  static inline thread_local Fiber* running_ = nullptr;

  std::function<void()> body_;
  void* mapping_;
  Side own_, resumer_;
  bool is_done_ = false;
};

}  // namespace ftgc::test
