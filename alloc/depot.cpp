// A batch that leaves the depot is cold, or in another core's cache, and following its list would
// take one cache miss after another. So its blocks also form a binary tree, in the list's order,
// through which the misses overlap.
#include "alloc/depot.h"

#include <utility>

#include "alloc/heaps.h"

namespace ftgc::detail {
namespace {

void add_shortcuts(FreeBlock* batch) noexcept {
  FreeBlock* parent = batch;
  for (FreeBlock* child = batch->next; child != nullptr; parent = parent->next) {
    parent->shortcuts = {child, child->next};
    child = child->next != nullptr ? child->next->next : nullptr;
  }
}

void prefetch_batch(FreeBlock* batch, std::size_t count) noexcept {
  std::array<FreeBlock*, kBatchBytes / sizeof(FreeBlock)> blocks;
  blocks[0] = batch;
  for (std::size_t child = 1; child < count; ++child) {
    blocks[child] = blocks[(child - 1) / 2]->shortcuts[(child - 1) % 2];
    __builtin_prefetch(&blocks[child]->shortcuts, 1);
  }
}

}  // namespace

void free_blocks(FreeBlock* first) noexcept {
  while (first != nullptr) free_block(std::exchange(first, first->next));
}

void Depot::give(SizeClass size, FreeBlock* batch) noexcept {
  add_shortcuts(batch);
  const std::lock_guard lock(mutex_);
  batch->next_batch = batches_[size.index].load(relaxed);
  batches_[size.index].store(batch, relaxed);
  count_.store(count_.load(relaxed) + 1, relaxed);
}

FreeBlock* Depot::pop(SizeClass size) noexcept {
  const std::lock_guard lock(mutex_);
  FreeBlock* batch = batches_[size.index].load(relaxed);
  if (batch != nullptr) {
    batches_[size.index].store(batch->next_batch, relaxed);
    count_.store(count_.load(relaxed) - 1, relaxed);
  }
  return batch;
}

FreeBlock* Depot::take(SizeClass size) noexcept {
  FreeBlock* batch = batches_[size.index].load(relaxed) != nullptr ? pop(size) : nullptr;
  if (batch != nullptr) prefetch_batch(batch, blocks_in_batch(size));
  return batch;
}

void Depot::shrink_to(std::size_t bytes) noexcept {
  while (count_.load(relaxed) * kBatchBytes > bytes) {
    const std::size_t turn = next_to_shrink_.load(relaxed);
    next_to_shrink_.store(turn + 1, relaxed);
    free_blocks(take({turn % SizeClass::kCount}));
  }
}

}  // namespace ftgc::detail
