// Free blocks as bits by address, from which they come out in address order however they went in.
// Objects that are made together then lie together, which lists alone undo a little at each reuse.
#pragma once

#include <ftgc/detail/block_cache.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace ftgc::detail {

inline constexpr std::size_t kBatchBytes = std::size_t{16} << 10U;

constexpr std::size_t blocks_in_batch(SizeClass size) noexcept {
  return kBatchBytes / size.bytes();
}

// The blocks that begin in 1 KiB of the heap.
struct BlockWord {
  static constexpr unsigned kBitShift = 4;
  static constexpr unsigned kShift = kBitShift + 6;

  std::uintptr_t index;  // an address, shifted
  std::uint64_t blocks;
};
using BlockWords = std::array<BlockWord, kBatchBytes / 32>;

// The list has at least one block, and at most a batch.
std::span<const BlockWord> to_words(FreeBlock* list, BlockWords& storage) noexcept;
FreeBlock* to_list(std::span<const BlockWord> words) noexcept;

// One thread's spare blocks in that form. The words that came last, and so are still in its cache,
// go first.
class SortedBlocks {
 public:
  // The list is a full batch.
  void give(SizeClass size, FreeBlock* list) noexcept;
  // Up to a batch.
  BlockBatch take(SizeClass size) noexcept;
  [[nodiscard]] std::size_t bytes() const noexcept { return bytes_; }

 private:
  // Lies in one of the blocks that it describes.
  struct Record {
    Record* next;
    std::uint64_t blocks;
    std::size_t size_index;
  };

  Record*& place_of(std::uintptr_t index) noexcept;

  std::array<Record*, SizeClass::kCount> newest_{};
  // Where two words meet here, the older gains no more blocks.
  std::array<Record*, 4096> by_address_{};
  std::size_t bytes_ = 0;
};

}  // namespace ftgc::detail
