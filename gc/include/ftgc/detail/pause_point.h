// Keeps a loop over a large container from delaying other threads.
#pragma once

#include <ftgc/detail/poll.h>

#include <cstddef>

namespace ftgc::detail {

// What a thread that holds the single lock does when another asks for it. Only a call that is
// documented as a safepoint may hand it over: hosts rely on keeping it across anything else.
enum class LockUse : bool { keep, share };

// Elements between two pause points: a page of slots, or some microseconds of drops.
inline constexpr std::size_t kLoopStep = 512;

// As many bytes of other elements.
template <class Element>
inline constexpr std::size_t kElementsInStep =
    (kLoopStep * sizeof(void*) + sizeof(Element) - 1) / sizeof(Element);

void pause_point_slow(LockUse lock) noexcept;

// Sits out another thread's pause. Unlike a safepoint it runs no finalizer, destructor or
// collection, so it may lie in the midst of an atomic call. Critical sections stay held.
//
// Here each reference must be in at most one slot that the collector sees, and the thread must hold
// no lock-free reader's pointer. The pause may be a fork, whose child does not have this thread.
inline void pause_point(LockUse lock) noexcept {
  if (has_requests()) [[unlikely]] {
    pause_point_slow(lock);
  }
}

// A list whose elements are half shifted. The child of a fork calls `finish`.
struct UnfinishedShift {
  void (*finish)(const UnfinishedShift&) noexcept = nullptr;
  void* list = nullptr;
  void* item = nullptr;
  std::size_t hole = 0;
  std::size_t goal = 0;
};
void pause_point(const UnfinishedShift& shift) noexcept;

// Calls run(begin, end) over 0 to `count`, with a pause point between each two calls.
template <std::size_t Step = kLoopStep, class Run>
[[gnu::always_inline]] inline void in_steps(std::size_t count, LockUse lock, Run run) {
  std::size_t begin = 0;
  for (; count - begin > Step; begin += Step) [[unlikely]] {
    run(begin, begin + Step);
    pause_point(lock);
  }
  run(begin, count);
}

// The same until found(begin, end) is true. Says whether it was.
template <class Found>
bool any_in_steps(std::size_t count, LockUse lock, Found found) {
  for (std::size_t begin = 0;; begin += kLoopStep) {
    const std::size_t end = count - begin > kLoopStep ? begin + kLoopStep : count;
    if (found(begin, end)) return true;
    if (end == count) return false;
    pause_point(lock);
  }
}

}  // namespace ftgc::detail
