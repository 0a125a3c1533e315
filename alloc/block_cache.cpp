#include <ftgc/detail/block_cache.h>
#include <sys/mman.h>

#include <new>
#include <utility>

#include "alloc/depot.h"
#include "alloc/heaps.h"

namespace ftgc::detail {
namespace {

// About what a core's own caches hold. Past that, a block is as good on any other thread.
constexpr std::size_t kMostSpareBytes = std::size_t{2} << 20U;
// Fewer batches lie in its nearest cache in any order.
constexpr std::size_t kFewestToSort = 2;
constexpr std::ptrdiff_t kRefillsInBatch = 8;
// Enough that most objects are made inline; and few, since a listed block is not poisoned.
constexpr std::ptrdiff_t kRefillUnderSanitizer = 4;

bool may_recycle() noexcept { return !arena.sanitized || !hears_of_frees(); }

std::ptrdiff_t room_beside(std::size_t blocks, SizeClass size) noexcept {
  return static_cast<std::ptrdiff_t>(blocks_in_batch(size) - blocks);
}

// Null if there is no memory. Not from malloc, since no leak checker would find the pointer to it.
SortedBlocks* map_sorted() noexcept {
  void* memory = mmap(nullptr, sizeof(SortedBlocks), PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return memory != MAP_FAILED ? new (memory) SortedBlocks : nullptr;
}

}  // namespace

std::size_t BlockCache::spare_bytes() const noexcept {
  return spare_count_ * kBatchBytes + (sorted_ != nullptr ? sorted_->bytes() : 0);
}

// Not through the depot, where they would be mixed with the blocks of other threads.
void BlockCache::add_spare(SizeClass size, FreeBlock* batch) noexcept {
  if (!keeps_order && sorted_ == nullptr && spare_count_ >= kFewestToSort) sorted_ = map_sorted();
  if (!keeps_order && sorted_ != nullptr) return sorted_->give(size, batch);
  batch->next_batch = std::exchange(spare_batches_[size.index], batch);
  ++spare_count_;
}

BlockBatch BlockCache::take_spare(SizeClass size) noexcept {
  FreeBlock* batch = spare_batches_[size.index];
  if (batch == nullptr) return sorted_ != nullptr ? sorted_->take(size) : BlockBatch();
  spare_batches_[size.index] = batch->next_batch;
  --spare_count_;
  return {batch, blocks_in_batch(size)};
}

// The list is empty. It is filled in mimalloc's order, which is mostly that of the addresses.
void* BlockCache::take_new(SizeClass size, ThreadHeaps& heaps, std::ptrdiff_t wanted) noexcept {
  List& list = lists_[size.index];
  FreeBlock** end = &list.first;
  const ThreadHeaps::Use use(heaps);
  for (; wanted != 0; --wanted, --list.room) {
    *end = static_cast<FreeBlock*>(heaps.allocate(size.kind(), size.bytes()));
    if (*end == nullptr) break;
    end = &(*end)->next;
  }
  *end = nullptr;
  return has_block(size) ? take(size) : nullptr;
}

void* BlockCache::take_slow(SizeClass size, ThreadHeaps& heaps) noexcept {
  // The room falls below zero, and is zero again when the last of these has been taken.
  return may_recycle() ? take_recycled(size, heaps) : take_new(size, heaps, kRefillUnderSanitizer);
}

void BlockCache::give_slow(SizeClass size, void* block) noexcept {
  may_recycle() ? give_recycled(size, block) : free_block(block);
}

void* BlockCache::take_recycled(SizeClass size, ThreadHeaps& heaps) noexcept {
  BlockBatch batch = take_spare(size);
  if (batch.first == nullptr) batch = depot.take(size);
  List& list = lists_[size.index];
  list = {batch.first, room_beside(batch.count, size)};
  if (batch.first != nullptr) return take(size);
  const ThreadHeaps::Use use(heaps);
  return take_new(size, heaps,
                  heaps.has_lease() ? list.room / kRefillsInBatch : list.room);  // a loan is slow
}

void BlockCache::give_recycled(SizeClass size, void* block) noexcept {
  FreeBlock* full = std::exchange(lists_[size.index], {nullptr, room_beside(0, size)}).first;
  give(size, block);
  if (full == nullptr) return;
  if (draining) return free_blocks(full);
  spare_bytes() < kMostSpareBytes ? add_spare(size, full) : depot.give(size, full);
}

bool BlockCache::share_batch() noexcept {
  for (SizeClass size{0}; spare_bytes() != 0; ++size.index) {
    if (FreeBlock* batch = take_spare(size).first) {
      depot.give(size, batch);
      return true;
    }
  }
  return false;
}

bool BlockCache::free_batch() noexcept {
  for (SizeClass size{0}; size.index < SizeClass::kCount; ++size.index) {
    FreeBlock* batch = std::exchange(lists_[size.index], {}).first;
    if (batch == nullptr) batch = take_spare(size).first;
    if (batch == nullptr) continue;
    free_blocks(batch);
    return true;
  }
  if (sorted_ != nullptr) munmap(std::exchange(sorted_, nullptr), sizeof(SortedBlocks));
  return false;
}

void BlockCache::flush() noexcept {
  while (free_batch()) {
  }
}

}  // namespace ftgc::detail
