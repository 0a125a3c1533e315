// Free blocks on their way from threads that destroy to threads that make, as bits by address.
#pragma once

#include <ftgc/detail/atomic.h>
#include <ftgc/detail/block_cache.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <mutex>

#include "alloc/block_map.h"
#include "alloc/block_words.h"

namespace ftgc::detail {

// Gives a list of blocks back to mimalloc.
void free_blocks(FreeBlock* first) noexcept;

// Its lock is taken only by threads that a pause waits for, and never across a safepoint.
class Depot {
 public:
  // The list has at most a batch of blocks.
  void give(SizeClass size, FreeBlock* first) noexcept;
  // Up to a batch.
  BlockBatch take(SizeClass size) noexcept;

  [[nodiscard]] std::size_t bytes() const noexcept { return bytes_.load(relaxed); }
  // Gives blocks back to mimalloc, of each size in turn, until at most `bytes` are left.
  void shrink_to(std::size_t bytes) noexcept;
  // One step of that. False if none was needed.
  bool free_batch_above(std::size_t bytes) noexcept;

 private:
  // The cards that have free blocks of one size, longest waiting first.
  struct Queue {
    Atomic<block_map::Card> first;
    block_map::Card last = 0;
  };

  std::mutex mutex_;
  // Written under the lock. Relaxed: a read outside it only saves taking it.
  std::array<Queue, SizeClass::kCount> queues_;
  Atomic<std::size_t> bytes_;
  Atomic<std::size_t> next_to_shrink_;
};
alignas(64) inline constinit Depot depot;

}  // namespace ftgc::detail
