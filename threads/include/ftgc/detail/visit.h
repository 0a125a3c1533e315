// The two kinds of stretch for which a pause waits.
#pragma once

#include <ftgc/detail/atomic.h>
#include <ftgc/detail/inline_state.h>

namespace ftgc::detail {

using InlineState = ftgc_detail_inline_state;

[[gnu::always_inline]] inline bool is_diverted() noexcept {
  return __builtin_expect(__atomic_load_n(&ftgc_detail_thread.is_diverted, __ATOMIC_RELAXED), 0);
}

[[gnu::always_inline]] inline bool is_in_runtime() noexcept {
  return __atomic_load_n(&ftgc_detail_thread.in_runtime, __ATOMIC_RELAXED);
}

// Around a few inline instructions that change the heap or the thread's own record. The caller then
// tests `is_diverted`, and ends the stretch before it takes a slow path. These do not nest.
[[gnu::always_inline]] inline void begin_inline_path() noexcept {
  ftgc_detail_raise_flag(&ftgc_detail_thread.in_inline_path);
}
[[gnu::always_inline]] inline void end_inline_path() noexcept {
  ftgc_detail_lower_flag(&ftgc_detail_thread.in_inline_path);
}

// Around any other use of the runtime, on any thread, with or without a Runtime. It may begin by
// sitting out a pause, but is no safepoint: it runs no host code, and neither waits for the single
// lock nor gives that up. Visits nest.
class Visit {
 public:
  [[gnu::always_inline]] Visit() noexcept : is_outermost_(!is_in_runtime()) {
    if (__builtin_expect(is_outermost_, 1)) begin();
  }
  [[gnu::always_inline]] ~Visit() {
    if (__builtin_expect(is_outermost_, 1)) end();
  }
  Visit(const Visit&) = delete;
  Visit& operator=(const Visit&) = delete;

  [[gnu::always_inline]] static void begin() noexcept {
    ftgc_detail_raise_flag(&ftgc_detail_thread.in_runtime);
    if (is_diverted()) begin_slow();
  }
  [[gnu::always_inline]] static void end() noexcept {
    // A host's TSan must hear that this releases the thread's retired blocks to one that evicts it.
    reinterpret_cast<Atomic<bool>&>(ftgc_detail_thread.in_runtime).before(release);
    is_diverted() ? end_slow() : ftgc_detail_lower_flag(&ftgc_detail_thread.in_runtime);
  }

 private:
  static void begin_slow() noexcept;
  static void end_slow() noexcept;

  bool is_outermost_;
};

}  // namespace ftgc::detail
