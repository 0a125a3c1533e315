// Sanitizer entry points, bound weakly: they are null unless the process runs under a sanitizer,
// so one build of the library serves hosts with and without one.
#pragma once

#include <cstddef>

#if defined(__SANITIZE_THREAD__)
#define FTGC_UNDER_TSAN 1
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define FTGC_UNDER_TSAN 1
#endif
#endif

extern "C" {
[[gnu::weak]] void __tsan_acquire(void* address);
[[gnu::weak]] void __tsan_release(void* address);
[[gnu::weak]] void __asan_poison_memory_region(const volatile void* start, std::size_t size);
[[gnu::weak]] void __asan_unpoison_memory_region(const volatile void* start, std::size_t size);
[[gnu::weak]] void __lsan_register_root_region(const void* start, std::size_t size);
}

namespace ftgc::detail {

inline bool under_asan() noexcept { return __asan_poison_memory_region != nullptr; }
[[gnu::always_inline]] inline bool under_tsan() noexcept { return __tsan_acquire != nullptr; }

// Whether Atomic calls the next two. Code that has tested this is compiled without those calls.
[[gnu::always_inline]] inline bool tells_tsan() noexcept {
#ifdef FTGC_UNDER_TSAN
  return false;
#else
  return __builtin_expect(under_tsan(), 0);
#endif
}

[[gnu::always_inline]] inline void tsan_acquire(const void* address) noexcept {
  if (under_tsan()) [[unlikely]] {
    __tsan_acquire(const_cast<void*>(address));
  }
}

[[gnu::always_inline]] inline void tsan_release(const void* address) noexcept {
  if (under_tsan()) [[unlikely]] {
    __tsan_release(const_cast<void*>(address));
  }
}

}  // namespace ftgc::detail
