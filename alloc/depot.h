#pragma once

#include <ftgc/detail/atomic.h>
#include <ftgc/detail/block_cache.h>

#include <array>
#include <cstddef>
#include <mutex>

namespace ftgc::detail {

inline constexpr std::size_t kBatchBytes = std::size_t{16} << 10U;

constexpr std::size_t blocks_in_batch(SizeClass size) noexcept {
  return kBatchBytes / size.bytes();
}

// Gives a list of blocks back to mimalloc.
void free_blocks(FreeBlock* first) noexcept;

// Full batches of free blocks, on their way from threads that destroy to threads that make. Its
// lock is taken only by threads that a pause waits for, and never across a safepoint.
class Depot {
 public:
  void give(SizeClass size, FreeBlock* batch) noexcept;
  // Null if there is none.
  FreeBlock* take(SizeClass size) noexcept;

  // Gives batches back to mimalloc, of each size in turn, until at most `bytes` are left.
  void shrink_to(std::size_t bytes) noexcept;

 private:
  FreeBlock* pop(SizeClass size) noexcept;

  std::mutex mutex_;
  // Written under the lock. Relaxed: a read outside it only saves taking it.
  std::array<Atomic<FreeBlock*>, SizeClass::kCount> batches_;
  Atomic<std::size_t> count_;
  Atomic<std::size_t> next_to_shrink_;
};
alignas(64) inline constinit Depot depot;

}  // namespace ftgc::detail
