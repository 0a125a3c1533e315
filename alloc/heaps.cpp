#include "alloc/heaps.h"

#include <ftgc/detail/sanitizers.h>

#include <mutex>
#include <utility>

namespace ftgc::detail {
namespace {

constexpr std::size_t kSliceBytes = std::size_t{64} << 10U;  // mimalloc's smallest page
// A larger block may cover a place where mimalloc will later keep a segment's header.
constexpr std::size_t kLargestPoisoned = std::size_t{16} << 20U;

__attribute__((tls_model("initial-exec"))) __thread bool thread_is_ending = false;

// TSan cannot see the ordering between a free and the next use of that memory. It is stated for
// each slice, not each block, because a page may be cut into blocks of another size.
template <class Annotate>
void for_each_slice(const void* block, std::size_t bytes, Annotate annotate) noexcept {
  const auto start = reinterpret_cast<std::uintptr_t>(block);
  for (std::uintptr_t slice = start & ~(kSliceBytes - 1); slice < start + bytes;
       slice += kSliceBytes) {
    // The last byte, where no atomic of an object is likely to share the annotation.
    annotate(reinterpret_cast<const void*>(slice + kSliceBytes - 1));
  }
}

// TSan sees none of mimalloc's code, but does see the memset by which it clears its own headers,
// without the atomics that order it. This scope holds one call of mimalloc, and nothing of ours.
class InsideMimalloc {
 public:
  InsideMimalloc() noexcept {
    if (AnnotateIgnoreWritesBegin != nullptr) AnnotateIgnoreWritesBegin(__FILE__, __LINE__);
  }
  ~InsideMimalloc() {
    if (AnnotateIgnoreWritesEnd != nullptr) AnnotateIgnoreWritesEnd(__FILE__, __LINE__);
  }
  InsideMimalloc(const InsideMimalloc&) = delete;
  InsideMimalloc& operator=(const InsideMimalloc&) = delete;
};

template <class Function, class... Arguments>
auto call_mimalloc(Function function, Arguments... arguments) noexcept {
  const InsideMimalloc scope;
  return function(arguments...);
}

// Under ASan alone. It is taken only by threads that a pause waits for.
std::unique_lock<std::mutex> lock_poison() noexcept {
  static constinit std::mutex mutex;
  return __asan_poison_memory_region != nullptr ? std::unique_lock(mutex)
                                                : std::unique_lock<std::mutex>();
}

// For a huge block mimalloc clears more of a recycled segment than its header, about 80 bytes for
// each slice, and ASan would take that for a use of the dead blocks that lay there.
std::unique_lock<std::mutex> make_way_for(std::size_t bytes) noexcept {
  if (bytes <= kLargestPoisoned) return {};
  std::unique_lock lock = lock_poison();
  if (lock) unpoison_segment_starts(bytes / 512 + 2 * kSliceBytes);
  return lock;
}

void tell_sanitizers_of_allocation(void* block) noexcept {
  const std::size_t bytes = block_size(block);
  if (__tsan_acquire != nullptr)
    for_each_slice(block, bytes, [](const void* at) { tsan_acquire(at); });
  if (__asan_unpoison_memory_region != nullptr) __asan_unpoison_memory_region(block, bytes);
  show_to_leak_checker(block, bytes);
}

}  // namespace

void free_under_sanitizer(void* block) noexcept {
  const std::size_t bytes = block_size(block);
  if (__tsan_release != nullptr)
    for_each_slice(block, bytes, [](const void* at) { tsan_release(at); });
  const std::unique_lock lock = lock_poison();
  if (lock && bytes <= kLargestPoisoned) {
    __asan_poison_memory_region(block, bytes);
  }
  call_mimalloc(mimalloc.free, block);
}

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
        } else {
          on_block(reinterpret_cast<std::uintptr_t>(start), area->full_block_size);
        }
        return true;
      },
      &visitors);
}

}  // namespace ftgc::detail
