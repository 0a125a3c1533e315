#pragma once

#include <mimalloc.h>

namespace ftgc::detail {

// The functions of mimalloc that ftgc calls. All are null until load_mimalloc has returned.
struct MimallocApi {
  decltype(&mi_heap_malloc_small) heap_malloc_small;
  decltype(&mi_free) free;
  decltype(&mi_usable_size) usable_size;
  decltype(&mi_heap_malloc) heap_malloc;
  decltype(&mi_heap_malloc_aligned) heap_malloc_aligned;
  decltype(&mi_heap_new_in_arena) heap_new_in_arena;
  decltype(&mi_heap_collect) heap_collect;
  decltype(&mi_heap_visit_blocks) heap_visit_blocks;
  decltype(&mi_manage_os_memory_ex) manage_os_memory_ex;
  decltype(&mi_thread_done) thread_done;
};
inline constinit MimallocApi mimalloc{};

// Throws std::runtime_error.
void load_mimalloc();

}  // namespace ftgc::detail
