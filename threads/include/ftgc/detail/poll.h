#pragma once

#include <ftgc/detail/atomic.h>

#include <cstdint>

// `__thread` needs no initialisation check, and initial-exec no call, even in a shared library.
#define FTGC_THREAD_LOCAL __attribute__((tls_model("initial-exec"))) __thread

namespace ftgc::detail {

// Names an open scope, and the thread that opened it. 0 is none. The thread's record holds the
// rest, so scopes may end in any order, and no pointer leads into a stack that may be gone.
using ScopeId = std::uint64_t;

[[gnu::always_inline]] inline std::uintptr_t this_frame() noexcept {
  return reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
}

// What other threads want of this one at its next safepoint; zero when nothing. Never null.
extern FTGC_THREAD_LOCAL const Atomic<std::uint32_t>* this_thread_requests;

// How many more calls of safepoint() the thread makes before one looks at the clock.
extern FTGC_THREAD_LOCAL std::int32_t safepoints_until_look;

// How many ftgc::Mutexes the thread holds, plus kOwesWork if it has put work off for that reason.
extern FTGC_THREAD_LOCAL std::uint32_t this_thread_mutexes;
inline constexpr std::uint32_t kOwesWork = 1U << 31U;

// Relaxed: a late sight only delays the answer, and the slow path orders the rest.
inline bool has_requests() noexcept { return this_thread_requests->load(relaxed) != 0; }

}  // namespace ftgc::detail
