// The blocks in which Vectors and the other members keep their entries. Only its owner and the
// concurrent scan read it.
#pragma once

#include <ftgc/detail/local_heap.h>

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

// A block with room for no more comes from the thread's cache.
inline constexpr std::size_t kMostCachedEntryBytes = kLargestCached - kBlockAlignment;

// Room for `bytes`, which is not zero, 16-byte aligned and counted in the heap. A safepoint, as
// allocate_storage is. Throws std::bad_alloc.
void* allocate_entries(std::size_t bytes);
// At once, unless the scan may be reading it. `bytes` is as it was asked for.
void free_entries(void* entries, std::size_t bytes) noexcept;

// Such room, which is freed again unless it is released.
class NewEntries {
 public:
  explicit NewEntries(std::size_t bytes) : entries_(allocate_entries(bytes)), bytes_(bytes) {}
  ~NewEntries() {
    if (entries_ != nullptr) free_entries(entries_, bytes_);
  }
  NewEntries(const NewEntries&) = delete;
  NewEntries& operator=(const NewEntries&) = delete;

  [[nodiscard]] void* get() const noexcept { return entries_; }
  void release() noexcept { entries_ = nullptr; }

 private:
  void* entries_;
  std::size_t bytes_;
};

// How many entries have been constructed: a true bound for a racing reader, whatever size it has
// seen. It only rises. It lies before them, in bytes that retiring the block leaves alone.
inline Atomic<std::uint32_t>& ready_entries(const void* entries) noexcept {
  constexpr std::size_t kBefore = kBlockAlignment - offsetof(Header, ob_pad);
  return *reinterpret_cast<Atomic<std::uint32_t>*>(reinterpret_cast<std::uintptr_t>(entries) -
                                                   kBefore);
}

// Of the standard containers that this thread may be half way through clearing.
void change_containers_in_flux(int change) noexcept;

// A Vector outside the heap may lie in a standard container that is half cleared, which no pause
// may read while its entries are destroyed: see drop_from_emptied.
class FluxUnlessInHeap {
 public:
  [[gnu::always_inline]] explicit FluxUnlessInHeap(const void* vector) noexcept
      : is_outside_(!this_thread_heap->heap_range.contains(vector)) {
    if (is_outside_) change_containers_in_flux(1);
  }
  [[gnu::always_inline]] ~FluxUnlessInHeap() {
    if (is_outside_) change_containers_in_flux(-1);
  }
  FluxUnlessInHeap(const FluxUnlessInHeap&) = delete;
  FluxUnlessInHeap& operator=(const FluxUnlessInHeap&) = delete;

 private:
  bool is_outside_;
};

// For a thread behind the barrier, in a Visit, before the container's storage passes to another.
// There a validation could read its edges a second time.
void note_edges_leave_slow(const InnerSpans& container) noexcept;

}  // namespace ftgc::detail
