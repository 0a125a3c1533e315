#include "alloc/depot.h"

#include <span>
#include <utility>

#include "alloc/card_tags.h"
#include "alloc/heaps.h"
#include "alloc/relax_cpu.h"

namespace ftgc::detail {
namespace {

using block_map::Card;
using block_map::FreeCard;

constexpr std::size_t kWordsInCard = std::tuple_size_v<decltype(FreeCard::blocks)>;
static_assert(kWordsInCard << BlockWord::kShift == std::size_t{1} << block_map::kCardShift);

// It is held for far less time than a sleep takes, unless its holder has lost its core.
std::unique_lock<std::mutex> lock_soon(std::mutex& mutex) noexcept {
  constexpr int kMostTries = 64;
  for (int tries = 0; tries != kMostTries; ++tries) {
    if (mutex.try_lock()) return {mutex, std::adopt_lock};
    relax_cpu();
  }
  return std::unique_lock(mutex);
}

}  // namespace

void free_blocks(FreeBlock* first) noexcept {
  while (first != nullptr) free_block(std::exchange(first, first->next));
}

void Depot::give(SizeClass size, FreeBlock* first) noexcept {
  BlockWords storage;
  const std::span<const BlockWord> words = to_words(first, storage);
  const std::unique_lock lock = lock_soon(mutex_);
  std::size_t bytes = bytes_.load(relaxed);
  for (const BlockWord word : words) {
    const Card card = word.index / kWordsInCard;
    FreeCard& record = block_map::free_card(card);
    if (record.block_bytes == 0) {
      record.block_bytes = size.bytes();
      Queue& queue = queues_[size.index];
      if (queue.first.load(relaxed) == 0) {
        queue.first.store(card, relaxed);
      } else {
        block_map::free_card(queue.last).next = card;
      }
      queue.last = card;
    }
    // It may be queued under another size that mimalloc rounds to the same, which fits both.
    record.blocks[word.index % kWordsInCard] |= word.blocks;
    bytes += block_map::count_bits(word.blocks) * record.block_bytes;
  }
  bytes_.store(bytes, relaxed);
}

BlockBatch Depot::take(SizeClass size) noexcept {
  Queue& queue = queues_[size.index];
  if (queue.first.load(relaxed) == 0) return {};
  BlockWords words;
  std::size_t word_count = 0;
  std::size_t count = 0;
  {
    const std::unique_lock lock = lock_soon(mutex_);
    const std::size_t most_in_card = (std::size_t{1} << block_map::kCardShift) / size.bytes() + 1;
    while (count + most_in_card <= blocks_in_batch(size) && queue.first.load(relaxed) != 0) {
      const Card card = queue.first.load(relaxed);
      const FreeCard record = std::exchange(block_map::free_card(card), {});
      queue.first.store(record.next, relaxed);
      for (std::size_t index = 0; index < kWordsInCard; ++index) {
        if (record.blocks[index] == 0) continue;
        words[word_count++] = {card * kWordsInCard + index, record.blocks[index]};
        count += block_map::count_bits(record.blocks[index]);
      }
    }
    bytes_.store(bytes_.load(relaxed) - count * size.bytes(), relaxed);
  }
  return {to_list({words.data(), word_count}), count};
}

bool Depot::free_batch_above(std::size_t bytes) noexcept {
  while (bytes_.load(relaxed) > bytes) {
    const std::size_t turn = next_to_shrink_.load(relaxed);
    next_to_shrink_.store(turn + 1, relaxed);
    if (FreeBlock* batch = take({turn % SizeClass::kCount}).first) {
      free_blocks(batch);
      return true;
    }
  }
  return false;
}

void Depot::shrink_to(std::size_t bytes) noexcept {
  while (free_batch_above(bytes)) {
  }
}

}  // namespace ftgc::detail
