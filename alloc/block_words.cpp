#include "alloc/block_words.h"

#include <bit>
#include <new>
#include <utility>

#include "alloc/card_tags.h"

namespace ftgc::detail {
namespace {

std::uintptr_t word_index_of(const void* block) noexcept {
  return reinterpret_cast<std::uintptr_t>(block) >> BlockWord::kShift;
}

FreeBlock* first_block_in(BlockWord word) noexcept {
  const auto bit = static_cast<std::uintptr_t>(std::countr_zero(word.blocks));
  return reinterpret_cast<FreeBlock*>(((word.index << 6U) + bit) << BlockWord::kBitShift);
}

}  // namespace

std::span<const BlockWord> to_words(FreeBlock* list, BlockWords& storage) noexcept {
  std::size_t count = 0;
  while (list != nullptr) {
    BlockWord word{word_index_of(list), 0};
    for (; word_index_of(list) == word.index; list = list->next) {
      const auto bit = (reinterpret_cast<std::uintptr_t>(list) >> BlockWord::kBitShift) % 64;
      word.blocks |= std::uint64_t{1} << bit;
    }
    storage[count++] = word;
  }
  return {storage.data(), count};
}

FreeBlock* to_list(std::span<const BlockWord> words) noexcept {
  FreeBlock* first = nullptr;
  FreeBlock** end = &first;
  for (BlockWord left : words) {
    for (; left.blocks != 0; left.blocks &= left.blocks - 1) {
      *end = first_block_in(left);
      __builtin_prefetch(*end + 2, 1);  // the rest of the header and the first edges
      end = &(*end)->next;
    }
  }
  *end = nullptr;
  return first;
}

// Neighbours never meet. Threads' segments are aligned alike, so each gets an offset of its own.
SortedBlocks::Record*& SortedBlocks::place_of(std::uintptr_t index) noexcept {
  constexpr std::uintptr_t kGoldenStep = 2531;
  return by_address_[(index + index / by_address_.size() * kGoldenStep) % by_address_.size()];
}

void SortedBlocks::give(SizeClass size, FreeBlock* list) noexcept {
  BlockWords storage;
  const std::span<const BlockWord> words = to_words(list, storage);
  for (auto word = words.rbegin(); word != words.rend(); ++word) {
    Record*& known = place_of(word->index);
    if (word_index_of(known) == word->index && known->size_index == size.index) {
      known->blocks |= word->blocks;
    } else {
      Record*& newest = newest_[size.index];
      known = newest = new (first_block_in(*word)) Record{newest, word->blocks, size.index};
    }
  }
  bytes_ += blocks_in_batch(size) * size.bytes();
}

BlockBatch SortedBlocks::take(SizeClass size) noexcept {
  BlockWords words;
  std::size_t word_count = 0;
  std::size_t count = 0;
  for (Record*& newest = newest_[size.index]; newest != nullptr; newest = newest->next) {
    const BlockWord word{word_index_of(newest), newest->blocks};
    const std::size_t with_it = count + block_map::count_bits(word.blocks);
    if (with_it > blocks_in_batch(size)) break;
    count = with_it;
    words[word_count++] = word;
    Record*& known = place_of(word.index);
    if (known == newest) known = nullptr;
  }
  bytes_ -= count * size.bytes();
  return {to_list({words.data(), word_count}), count};
}

}  // namespace ftgc::detail
