// cmake/mimalloc.cmake joins this file and libmimalloc.a into one object, and makes local every
// symbol outside the namespace ftgc. So the host meets neither mimalloc's names nor its malloc, and
// the C functions that are defined here serve mimalloc alone.
#include <mimalloc.h>

#include <cerrno>
#include <cstddef>
#include <cstring>

#include "alloc/system/mimalloc_library.h"

// NOLINTBEGIN(bugprone-reserved-identifier, readability-inconsistent-declaration-parameter-name)
extern "C" {
char** environ = nullptr;
char* getenv(const char* /*name*/) noexcept { return nullptr; }
int pthread_key_create(pthread_key_t* /*key*/, void (* /*end*/)(void*)) noexcept { return EAGAIN; }
// mimalloc would collect the exiting thread's heaps, which another thread may be releasing.
int atexit(void (* /*handler*/)()) noexcept { return 0; }

// A host's sanitizer would intercept these, and take mimalloc's use of a dead block for the host's.
void* __memset_chk(void*, int, std::size_t, std::size_t) noexcept;
void* __memcpy_chk(void*, const void*, std::size_t, std::size_t) noexcept;
void* memset(void* to, int value, std::size_t bytes) noexcept {
  return __memset_chk(to, value, bytes, bytes);
}
void* memcpy(void* to, const void* from, std::size_t bytes) noexcept {
  return __memcpy_chk(to, from, bytes, bytes);
}
}
// NOLINTEND(bugprone-reserved-identifier, readability-inconsistent-declaration-parameter-name)

namespace ftgc::detail::mimalloc {
namespace {

// It is still zero if a Runtime is made by an earlier constructor, on this same thread.
const pthread_t constructing_thread = pthread_self();

}  // namespace

constinit const char* library_path = nullptr;

pthread_t load_library() {
  return constructing_thread != pthread_t{} ? constructing_thread : pthread_self();
}

void* find_function(const char* name) noexcept {
#define FTGC_OFFER(function) \
  if (std::strcmp(name, #function) == 0) return reinterpret_cast<void*>(&(function))
  FTGC_OFFER(mi_version);
  FTGC_OFFER(mi_option_set);
  FTGC_OFFER(mi_free);
  FTGC_OFFER(mi_usable_size);
  FTGC_OFFER(mi_thread_done);
  FTGC_OFFER(mi_manage_os_memory);
  FTGC_OFFER(mi_heap_delete);
  FTGC_OFFER(mi_heap_malloc_aligned_at);
#if MI_MALLOC_VERSION >= 207
  FTGC_OFFER(mi_manage_os_memory_ex);
  FTGC_OFFER(mi_heap_new_in_arena);
#endif
// From 3.2, whose number is written 32PP, and later 3MMPP.
#if (MI_MALLOC_VERSION >= 3200 && MI_MALLOC_VERSION < 10000) || MI_MALLOC_VERSION >= 30200
  FTGC_OFFER(mi_heap_theap);
  FTGC_OFFER(mi_theap_get_default);
  FTGC_OFFER(mi_theap_malloc_small);
  FTGC_OFFER(mi_theap_malloc);
  FTGC_OFFER(mi_theap_malloc_aligned);
  FTGC_OFFER(mi_theap_collect);
  FTGC_OFFER(mi_theap_visit_blocks);
#else
  FTGC_OFFER(mi_heap_get_default);
  FTGC_OFFER(mi_heap_malloc_small);
  FTGC_OFFER(mi_heap_malloc);
  FTGC_OFFER(mi_heap_malloc_aligned);
  FTGC_OFFER(mi_heap_collect);
  FTGC_OFFER(mi_heap_visit_blocks);
#endif
#undef FTGC_OFFER
  return nullptr;
}

}  // namespace ftgc::detail::mimalloc
