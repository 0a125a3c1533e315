#include "alloc/heaps.h"

#include <mutex>
#include <utility>

namespace ftgc::detail {
namespace {

__attribute__((tls_model("initial-exec"))) __thread bool thread_is_ending = false;

}  // namespace

void note_thread_is_ending() noexcept { thread_is_ending = true; }

void* ThreadHeaps::allocate_slow(HeapKind kind, std::size_t bytes, std::size_t alignment) noexcept {
  if (bytes > arena.size || block_failure_injected()) return nullptr;
  const auto index = static_cast<std::size_t>(kind);
  mi_heap_t* heap = heaps_[index];
  if (heap == nullptr) {
    heap = call_mimalloc(mimalloc.heap_new_in_arena, arena.id);
    if (heap == nullptr) return nullptr;
    heaps_[index] = heap;
    if (!arena.sanitized) direct_[index] = heap;
  }
  // mimalloc 2.0.9 takes a block for aligned if its size is a multiple of the alignment, although
  // its pages start only 128 bytes in.
  if (alignment > 16 && bytes % alignment == 0) bytes += 16;
  const std::unique_lock lock = make_way_for(bytes + alignment);
  void* block = alignment <= 16
                    ? call_mimalloc(mimalloc.heap_malloc, heap, bytes)
                    : call_mimalloc(mimalloc.heap_malloc_aligned, heap, bytes, alignment);
  if (block != nullptr && arena.sanitized) tell_sanitizers_of_allocation(block);
  return block;
}

void ThreadHeaps::trim() noexcept {
  for (mi_heap_t* heap : heaps_) {
    if (heap != nullptr) call_mimalloc(mimalloc.heap_collect, heap, /*force=*/true);
  }
}

void ThreadHeaps::forget_if_thread_is_ending() noexcept {
  if (thread_is_ending) forget();
}

void ThreadHeaps::abandon() noexcept {
  forget();
  if (mimalloc.thread_done != nullptr) call_mimalloc(mimalloc.thread_done);
}

void ThreadHeaps::audit(VisitRange page, VisitRange block) const {
  const mi_heap_t* heap = heaps_[static_cast<std::size_t>(HeapKind::walked)];
  if (heap == nullptr) return;
  std::pair visitors(page, block);
  mimalloc.heap_visit_blocks(
      heap, /*visit_all_blocks=*/true,
      [](const mi_heap_t*, const mi_heap_area_t* area, void* start, std::size_t, void* context) {
        auto& [on_page, on_block] = *static_cast<decltype(visitors)*>(context);
        if (start == nullptr) {
          on_page(reinterpret_cast<std::uintptr_t>(area->blocks), area->reserved);
        } else if (!is_quarantined(start, area->full_block_size)) {
          on_block(reinterpret_cast<std::uintptr_t>(start), area->full_block_size);
        }
        return true;
      },
      &visitors);
}

}  // namespace ftgc::detail
