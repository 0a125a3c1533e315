#include <ftgc/detail/block_cache.h>

#include <utility>

#include "alloc/depot.h"
#include "alloc/heaps.h"

namespace ftgc::detail {
namespace {

// About what a core's own caches hold. Past that, a block is as good on any other thread.
constexpr std::size_t kMostSpareBatches = (std::size_t{2} << 20U) / kBatchBytes;
constexpr std::ptrdiff_t kRefillsInBatch = 8;
// Enough that most objects are made inline; and few, since a listed block is not poisoned.
constexpr std::ptrdiff_t kRefillUnderSanitizer = 4;
// Each reuse shuffles the blocks a little.
constexpr std::size_t kSparesBetweenSorts = 4 * kMostSpareBatches;

bool may_recycle() noexcept { return !arena.sanitized || !hears_of_frees(); }

std::ptrdiff_t room_beside(std::size_t blocks, SizeClass size) noexcept {
  return static_cast<std::ptrdiff_t>(blocks_in_batch(size) - blocks);
}

void move_first(FreeBlock*& from, FreeBlock*& to) noexcept {
  FreeBlock* block = std::exchange(from, from->next);
  block->next = std::exchange(to, block);
}

}  // namespace

void BlockCache::add_spare(SizeClass size, FreeBlock* batch) noexcept {
  batch->next_batch = std::exchange(spare_batches_[size.index], batch);
  ++spare_count_;
}

FreeBlock* BlockCache::take_spare(SizeClass size) noexcept {
  FreeBlock* batch = spare_batches_[size.index];
  if (batch != nullptr) {
    spare_batches_[size.index] = batch->next_batch;
    --spare_count_;
  }
  return batch;
}

// Not through the depot, where they would be mixed with the blocks of other threads.
void BlockCache::sort_spares(SizeClass size) noexcept {
  spares_made_ = 0;
  std::array<FreeBlock*, 1024> by_address{};
  while (FreeBlock* block = take_spare(size)) {
    while (block != nullptr) {
      const std::uintptr_t place = reinterpret_cast<std::uintptr_t>(block) >> 11U;
      move_first(block, by_address[place % by_address.size()]);
    }
  }
  FreeBlock* batch = nullptr;
  std::size_t count = 0;
  for (FreeBlock* block : by_address) {
    while (block != nullptr) {
      move_first(block, batch);
      if (++count < blocks_in_batch(size)) continue;
      add_spare(size, std::exchange(batch, nullptr));
      count = 0;
    }
  }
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
  if (std::exchange(filling_, false) && spares_made_ >= kSparesBetweenSorts) sort_spares(size);
  Depot::Batch batch{take_spare(size), blocks_in_batch(size)};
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
  if (draining || spare_count_ == kMostSpareBatches) {
    draining ? free_blocks(full) : depot.give(size, full);
    return;
  }
  add_spare(size, full);
  ++spares_made_;
  filling_ = true;
}

bool BlockCache::share_batch() noexcept {
  if (spare_count_ == 0) return false;
  SizeClass size{0};
  while (spare_batches_[size.index] == nullptr) ++size.index;
  depot.give(size, take_spare(size));
  return true;
}

bool BlockCache::free_batch() noexcept {
  for (SizeClass size{0}; size.index < SizeClass::kCount; ++size.index) {
    FreeBlock* batch = std::exchange(lists_[size.index], {}).first;
    if (batch == nullptr) batch = take_spare(size);
    if (batch == nullptr) continue;
    free_blocks(batch);
    return true;
  }
  return false;
}

void BlockCache::flush() noexcept {
  while (free_batch()) {
  }
}

}  // namespace ftgc::detail
