// Places where tests may disturb the runtime. Without FTGC_TEST_HOOKS they compile to nothing.
#pragma once

#include <ftgc/detail/atomic.h>

namespace ftgc::detail {

#ifdef FTGC_TEST_HOOKS
// Called at each delicate point of a protocol, with its name. It may yield or sleep, and must not
// use the runtime.
inline Atomic<void (*)(const char* point)> yield_hook;
// Asked before each block is taken from mimalloc; true makes that allocation fail.
inline Atomic<bool (*)()> block_failure_hook;
#endif

// A size that a short test should reach many times.
template <class T>
constexpr T small_under_test([[maybe_unused]] T usual, [[maybe_unused]] T small) {
#ifdef FTGC_TEST_HOOKS
  return small;
#else
  return usual;
#endif
}

// Relaxed, so that a hook orders nothing and hides no race.
[[gnu::always_inline]] inline void yield_point([[maybe_unused]] const char* point) {
#ifdef FTGC_TEST_HOOKS
  if (auto* hook = yield_hook.load(relaxed)) hook(point);
#endif
}

[[gnu::always_inline]] inline bool block_failure_injected() {
#ifdef FTGC_TEST_HOOKS
  if (auto* hook = block_failure_hook.load(relaxed)) return hook();
#endif
  return false;
}

}  // namespace ftgc::detail
