#include "threads/stacks.h"

#include <ftgc/detail/poll.h>
#include <pthread.h>

// ASan keeps a function's locals away from the stack.
extern "C" {
[[gnu::weak]] void* __asan_get_current_fake_stack();
[[gnu::weak]] void* __asan_addr_is_in_fake_stack(void* stack, void* address, void** start,
                                                 void** end);
}

namespace ftgc::detail {
namespace {

FTGC_THREAD_LOCAL std::uintptr_t stack_start = 0;
FTGC_THREAD_LOCAL std::size_t stack_bytes = 0;

bool is_on_own_stack(std::uintptr_t address) noexcept {
  if (stack_bytes == 0) {
    pthread_attr_t attributes;
    // The main thread's bounds come from /proc. Without them, take it that there are no fibers.
    if (pthread_getattr_np(pthread_self(), &attributes) != 0) return true;
    void* start = nullptr;
    pthread_attr_getstack(&attributes, &start, &stack_bytes);
    pthread_attr_destroy(&attributes);
    stack_start = reinterpret_cast<std::uintptr_t>(start);
  }
  return address - stack_start < stack_bytes;
}

}  // namespace

bool frame_encloses(std::uintptr_t outer, std::uintptr_t inner, std::size_t reach) noexcept {
  return outer >= inner &&
         (outer - inner < reach || (is_on_own_stack(outer) && is_on_own_stack(inner)));
}

bool is_local_of_a_caller(const void* variable) noexcept {
  if (__asan_addr_is_in_fake_stack != nullptr) {
    if (void* frame = __asan_addr_is_in_fake_stack(__asan_get_current_fake_stack(),
                                                   const_cast<void*>(variable), nullptr, nullptr)) {
      // That lies just below the function's real frame, and so above the frames that it calls.
      variable = frame;
    }
  }
  return frame_encloses(reinterpret_cast<std::uintptr_t>(variable), this_frame(), 0);
}

}  // namespace ftgc::detail
