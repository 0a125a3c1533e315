#pragma once

#include <absl/functional/function_ref.h>
#include <ftgc/detail/block_cache.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "alloc/arena.h"
#include "alloc/mimalloc_api.h"
#include "alloc/sanitized_blocks.h"
#include "alloc/test_hooks.h"

namespace ftgc::detail {

// One thread's heaps. They are never deleted before the thread ends, since mimalloc would then put
// the host's allocations in their pages.
class ThreadHeaps {
 public:
  // `bytes` is a multiple of 16. Null if there is no memory.
  [[gnu::always_inline]] void* allocate(HeapKind kind, std::size_t bytes) noexcept {
    mi_heap_t* heap = direct_[static_cast<std::size_t>(kind)];
    if (heap == nullptr || bytes > MI_SMALL_SIZE_MAX) [[unlikely]] {
      return allocate_slow(kind, bytes, 16);
    }
    return block_failure_injected() ? nullptr : mimalloc.heap_malloc_small(heap, bytes);
  }
  void* allocate_slow(HeapKind kind, std::size_t bytes, std::size_t alignment) noexcept;

  // Gives free memory back to the system.
  void trim() noexcept;

  // Drops the heaps without touching them. Their blocks live on, and any thread may free them.
  void forget() noexcept { *this = {}; }
  void forget_if_thread_is_ending() noexcept;
  // As the thread ends: lets other threads adopt the pages.
  void abandon() noexcept;

  // mimalloc's own account of the walked heap, to check the block map against. The owner is
  // stopped. `block` may also be given blocks that another thread has freed.
  using VisitRange = absl::FunctionRef<void(std::uintptr_t start, std::size_t bytes)>;
  void audit(VisitRange page, VisitRange block) const;

 private:
  std::array<mi_heap_t*, 2> direct_{};  // as heaps_, but null when a sanitizer must be told
  std::array<mi_heap_t*, 2> heaps_{};
};

// From now on mimalloc may delete this thread's heaps between any two of its thread-exit
// destructors, so the thread must forget them whenever it detaches.
void note_thread_is_ending() noexcept;

inline std::size_t block_size(const void* block) noexcept { return mimalloc.usable_size(block); }

[[gnu::always_inline]] inline void free_block(void* block) noexcept {
  if (arena.sanitized) [[unlikely]] {
    free_under_sanitizer(block);
  } else {
    mimalloc.free(block);
  }
}

}  // namespace ftgc::detail
