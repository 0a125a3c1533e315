#pragma once

#include <ftgc/detail/atomic.h>
#include <ftgc/detail/block_cache.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "alloc/arena.h"
#include "alloc/block_map.h"
#include "alloc/mimalloc_api.h"
#include "alloc/sanitized_blocks.h"
#include "alloc/test_hooks.h"

namespace ftgc::detail {

// One thread's heaps. Where they take a segment of the range each, only so many threads have a
// *lease* on theirs. Any other borrows heaps for one allocation, and then releases them.
class ThreadHeaps {
 public:
  // `bytes` is a multiple of 16. Null if there is no memory.
  [[gnu::always_inline]] void* allocate(HeapKind kind, std::size_t bytes) noexcept {
    mimalloc::Heap* heap = direct_[static_cast<std::size_t>(kind)];
    if (heap == nullptr || bytes > mimalloc::kLargestSmall) [[unlikely]] {
      return allocate_slow(kind, bytes, 16);
    }
    if (block_failure_injected()) return nullptr;
    void* block = mimalloc::allocate_small(heap, bytes);
    return is_known_prepared(block, bytes) ? block : prepare(block, bytes);
  }
  void* allocate_slow(HeapKind kind, std::size_t bytes, std::size_t alignment) noexcept;

  // While one lives, the thread's allocations are all of one loan, if they need one.
  class Use {
   public:
    explicit Use(ThreadHeaps& heaps) noexcept
        : borrower_(heaps.tenure_.load(relaxed) == Tenure::none && heaps.lease_or_borrow()
                        ? &heaps
                        : nullptr) {}
    ~Use() {
      if (borrower_ != nullptr) borrower_->end_loan();
    }
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;

   private:
    ThreadHeaps* borrower_;
  };

  [[nodiscard]] bool has_lease() const noexcept { return tenure_.load(relaxed) == Tenure::lease; }
  // Lets other threads use the free pages, and the lease if leases are few. Any thread may call
  // this while it keeps the heaps' own thread out of mimalloc.
  void release() noexcept;
  // The same as the thread ends, on that thread.
  void end_thread() noexcept;
  // In the child of a fork that lacks the thread. Its blocks live on, and any thread may free them.
  void forget_in_child() noexcept;

  // mimalloc's own account of the heaps, to check the block map against. The owner is
  // stopped. `block` may also be given blocks that another thread has freed.
  void audit(mimalloc::VisitRange page, mimalloc::VisitRange block) const;

 private:
  enum class Tenure : std::uint8_t { none, lease, loan };

  // True if it borrowed.
  bool lease_or_borrow() noexcept;
  void end_loan() noexcept;
  void forget() noexcept;

  [[nodiscard, gnu::always_inline]] bool is_known_prepared(const void* block,
                                                           std::size_t bytes) const noexcept {
    const auto start = reinterpret_cast<std::uintptr_t>(block);
    return ((start ^ prepared_) | ((start + bytes - 1) ^ prepared_)) >> block_map::kRegionShift ==
           0;
  }
  void* prepare(void* block, std::size_t bytes) noexcept;

  std::array<mimalloc::Heap*, 2> direct_{};  // as heaps_, but null when a sanitizer must be told
  std::uintptr_t prepared_ = UINTPTR_MAX;    // an address in a region that is prepared for use
  mimalloc::Heaps heaps_;
  std::uint32_t guest_blocks_ = 0;
  Atomic<Tenure> tenure_;  // relaxed: to other threads it is a hint
};

// Tests lower it.
inline constinit std::size_t most_leases_in_any_range = 1024;
// Called when no lease is free, to have some other thread's heaps released. False if none can be.
inline bool (*end_some_lease)() noexcept = nullptr;

inline std::size_t block_size(const void* block) noexcept { return mimalloc::usable_size(block); }

[[gnu::always_inline]] inline void free_block(void* block) noexcept {
  if (arena.sanitized) [[unlikely]] {
    free_under_sanitizer(block);
  } else {
    mimalloc::free(block);
  }
}

}  // namespace ftgc::detail
