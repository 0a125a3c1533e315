// One thread's free blocks of the small sizes. Taking or giving one is a few inline instructions,
// and blocks pass between threads in batches, where mimalloc would use an atomic for each.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

class SortedBlocks;
class ThreadHeaps;

// Blocks that will be tagged in the block map get pages of their own, which keeps walks short.
enum class HeapKind : std::uint8_t { unwalked, walked };

inline constexpr std::size_t kLargestCached = 256;

struct SizeClass {
  static constexpr std::size_t kCount = 2 * kLargestCached / 16;

  // `bytes` is a multiple of 16, from 32 to kLargestCached.
  static constexpr SizeClass of(HeapKind kind, std::size_t bytes) noexcept {
    return {bytes / 8 - 2 + static_cast<std::size_t>(kind)};
  }
  [[nodiscard]] constexpr HeapKind kind() const noexcept { return HeapKind(index % 2); }
  [[nodiscard]] constexpr std::size_t bytes() const noexcept { return (index / 2 + 1) * 16; }

  std::size_t index;
};

struct FreeBlock {
  FreeBlock* next;
  FreeBlock* next_batch;  // in the first block of a full batch
};

struct BlockBatch {
  FreeBlock* first = nullptr;
  std::size_t count = 0;
};

// Only a thread that pauses wait for may use its cache.
class BlockCache {
 public:
  [[nodiscard]] bool has_block(SizeClass size) const noexcept {
    return lists_[size.index].first != nullptr;
  }
  [[nodiscard]] bool has_room(SizeClass size) const noexcept { return lists_[size.index].room > 0; }

  [[gnu::always_inline]] void* take(SizeClass size) noexcept {
    List& list = lists_[size.index];
    FreeBlock* block = list.first;
    list.first = link_of(block);
    ++list.room;
    return block;
  }
  [[gnu::always_inline]] void give(SizeClass size, void* block) noexcept {
    List& list = lists_[size.index];
    link_of(block) = list.first;
    list.first = static_cast<FreeBlock*>(block);
    --list.room;
  }

  // For when there is no block, or no room. The first returns null if there is no memory. ASan,
  // TSan and Valgrind must hear of each free, so under them there is never room, and only new
  // blocks are listed.
  void* take_slow(SizeClass size, ThreadHeaps& heaps) noexcept;
  void give_slow(SizeClass size, void* block) noexcept;
  // What those two do under none.
  void* take_recycled(SizeClass size, ThreadHeaps& heaps) noexcept;
  void give_recycled(SizeClass size, void* block) noexcept;

  // Lets other threads have one of the full batches. False if there is none.
  bool share_batch() noexcept;
  // Gives every block back to mimalloc.
  void flush() noexcept;
  // One step of that. False if it was empty.
  bool free_batch() noexcept;

  // While the heap is collapsing, a full batch goes straight back to mimalloc.
  bool draining = false;
  // Blocks are being given in an order that is worth keeping, so a full batch is not sorted.
  bool keeps_order = false;

 private:
  // An object lay there a moment ago, or is about to.
  using Link [[gnu::may_alias]] = FreeBlock*;
  static Link& link_of(void* block) noexcept { return *static_cast<Link*>(block); }

  struct List {
    FreeBlock* first = nullptr;
    std::ptrdiff_t room = 0;  // for more, before the list is a full batch; 0 before its first use
  };

  void* take_new(SizeClass size, ThreadHeaps& heaps, std::ptrdiff_t wanted) noexcept;
  [[nodiscard]] std::size_t spare_bytes() const noexcept;
  void add_spare(SizeClass size, FreeBlock* batch) noexcept;
  BlockBatch take_spare(SizeClass size) noexcept;

  std::array<List, SizeClass::kCount> lists_{};
  std::array<FreeBlock*, SizeClass::kCount> spare_batches_{};
  std::size_t spare_count_ = 0;
  SortedBlocks* sorted_ = nullptr;  // more spares; owned, until the cache is empty
};

}  // namespace ftgc::detail
