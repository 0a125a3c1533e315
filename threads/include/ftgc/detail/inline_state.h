// What the inline paths know of their thread, for C and C++ alike. threads/world.h says how a pause
// uses it.
#ifndef FTGC_DETAIL_INLINE_STATE_H_
#define FTGC_DETAIL_INLINE_STATE_H_

#include <stdbool.h>  // NOLINT(modernize-deprecated-headers)
#include <stdint.h>   // NOLINT(modernize-deprecated-headers)

#ifdef __cplusplus
#define FTGC_DETAIL_ALWAYS_INLINE __attribute__((always_inline)) inline
extern "C" {
#else
#define FTGC_DETAIL_ALWAYS_INLINE __attribute__((always_inline)) static inline
#endif

// Other threads write the first three members, and read the next two.
struct ftgc_detail_inline_state {
  // The id under which the thread owns objects, which is odd. While it is even, nothing matches it,
  // and every count and every store of an edge takes its slow path.
  uintptr_t owner_id;
  // A drop that leaves a local count at or below this takes its slow path. It is 0, unless another
  // thread has disowned one of this thread's objects.
  uint32_t drop_floor;
  // Births, deaths and visits take their slow paths.
  bool is_diverted;
  // A pause waits while either of these is set. The thread runs no host code meanwhile.
  bool in_inline_path;
  bool in_runtime;
  // `owner_id`, made odd, for new objects. No other thread uses it, so it is read with a plain
  // load, which lets the compiler merge the stores of a constructor.
  uintptr_t birth_id;
};

// `__thread` needs no initialisation check, and initial-exec no call, even in a shared library.
extern __attribute__((
    tls_model("initial-exec"))) __thread struct ftgc_detail_inline_state ftgc_detail_thread;

// Relaxed: whoever changes the id then makes the change visible with a process-wide barrier.
FTGC_DETAIL_ALWAYS_INLINE uintptr_t ftgc_detail_owner_id(void) {
  return __atomic_load_n(&ftgc_detail_thread.owner_id, __ATOMIC_RELAXED);
}

// Sets `in_inline_path` or `in_runtime`, before the thread reads whether it may go on. The fence
// binds only the compiler, and the stopper's barrier does the rest.
FTGC_DETAIL_ALWAYS_INLINE void ftgc_detail_raise_flag(bool* flag) {
  __atomic_store_n(flag, true, __ATOMIC_RELAXED);
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

// Release pairs with the acquire by which a stopper finds the flag clear.
FTGC_DETAIL_ALWAYS_INLINE void ftgc_detail_lower_flag(bool* flag) {
  __atomic_store_n(flag, false, __ATOMIC_RELEASE);
}

#ifdef __cplusplus
}  // extern "C"
#endif

#endif  // FTGC_DETAIL_INLINE_STATE_H_
